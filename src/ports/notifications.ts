/** A failure of the service is a `ServiceError`. */
export interface Mailer {
  /** Resolves once the service has taken the mail. `rejected` is final: it will never take this one. */
  send(mail: Mail): Promise<'sent' | 'rejected'>;
}

export type Mail = Envelope & MailBody;

/** `text` is never read as HTML. */
type MailBody = { text: string } | { html: string };

interface Envelope {
  to: string;
  /** Any text: it is put on one line. */
  subject: string;
  /** Any text. Mails to one address with the same id go out once, however often they are sent. */
  id?: string;
}

/** A failure of the service is a `ServiceError`. */
export interface Push {
  /** Never retried, as a repeat would show twice. `gone` means that the token is dead and should be dropped. */
  send(message: PushMessage): Promise<'sent' | 'rejected' | 'gone'>;
}

export interface PushMessage {
  platform: 'android' | 'ios';
  token: string;
  title: string;
  text: string;
  /** For the receiving app. */
  data?: Record<string, string>;
}
