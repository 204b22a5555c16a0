import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';

/** A stream that is read as it comes and never reconnects, for what an EventSource would hide. */
export class RawStream {
  text = '';
  hasEnded = false;
  readonly ended: Promise<unknown>;

  private constructor(readonly response: IncomingMessage) {
    response.setEncoding('utf8').on('data', (chunk) => {
      this.text += chunk;
    });
    response.on('error', () => {});
    this.ended = new Promise((resolve) => response.on('close', resolve)).then(() => {
      this.hasEnded = true;
    });
  }

  static async open(url: string, token: string, lastEventId?: string): Promise<RawStream> {
    const headers = {
      authorization: `Bearer ${token}`,
      ...(lastEventId && { 'last-event-id': lastEventId }),
    };
    const [response] = await once(get(url, { headers, agent: false }), 'response');
    const stream = new RawStream(response);
    await (response.statusCode === 200 ? once(response, 'data') : stream.ended);
    return stream;
  }

  get status() {
    return this.response.statusCode;
  }

  get lastEventId(): string {
    return [...this.text.matchAll(/^id: (.+)\n/gm)].at(-1)[1];
  }

  events(name: string): any[] {
    return [...this.text.matchAll(/^event: (.+)\ndata: (.+)\nid: .+\n\n/gm)]
      .filter(([, event]) => event === name)
      .map(([, , data]) => JSON.parse(data));
  }

  close(): Promise<unknown> {
    this.response.destroy();
    return this.ended;
  }
}
