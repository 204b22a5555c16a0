import type { Block } from './blocks.ts';

export type Theme = 'light' | 'dark';

export interface Tag {
  key?: string;
  value?: string;
}

interface Variable<Type, Value, Rules> {
  name: string;
  type: Type;
  defaultValue: Value;
  applicationId?: string;
  validationEnabled?: boolean;
  validationConfig?: Rules;
}

interface DeviceRules {
  deviceIds?: string[];
  deviceTags?: Tag[];
  query?: string;
  /** Makes the value in templates `{id, name, tags, attributes}`. */
  includeFullDevice?: boolean;
}

export type ContextVariable =
  | Variable<'deviceId', string, DeviceRules>
  | Variable<'deviceTag', Tag, { deviceTags?: Tag[] }>
  | Variable<'deviceAttribute', string, { attributes?: string[] }>
  | Variable<'number', number | string, { min?: number; max?: number }>
  | Variable<'string', string, { regExp?: string }>;

/** What a viewer sets a variable to. A number may be given as text. */
export type ContextValue = string | number | Tag;
export type ContextValues = Record<string, ContextValue>;

/** What an author sets. */
export interface DashboardContent {
  name: string;
  description?: string;
  blocks: Block[];
  contextConfiguration: ContextVariable[];
  /** Seconds between two reads of a block that is not `realTime`. */
  refreshRate: number;
  duration: number;
  resolution: number;
  defaultTheme: Theme;
  public: boolean;
}

/** As the API answers with it. */
export interface Dashboard extends DashboardContent {
  id: string;
  creationDate: string;
  lastUpdated: string;
  ownerId: string;
  ownerType: 'user' | 'organization';
  applicationId?: string;
  applicationName?: string;
  isPasswordProtected: boolean;
  /** Grows with each change. A PATCH that names an older one is refused with 409. */
  revision: number;
}
