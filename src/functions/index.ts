import { setFlagsFromString } from 'node:v8';
import { app } from '@azure/functions';
import { registerEventTriggers } from './event-triggers.ts';
import { registerHttpFunctions } from './http-functions.ts';
import { Instance } from './instance.ts';
import { registerQueueTrigger } from './queue-trigger.ts';
import { registerTimers } from './timers.ts';

// V8 sizes its heap by the machine, not by the instance, and would let it grow to four times what is in use.
setFlagsFromString('--heap-growing-percent=30');

// Without streams the host drops a chunked body, which is what .NET backends send, and buffers an oversized one.
app.setup({ enableHttpStream: true });

const instance = new Instance(process.env);
registerHttpFunctions(instance);
registerEventTriggers(instance);
registerQueueTrigger(instance);
registerTimers(instance);
app.hook.appTerminate(() => instance.metrics.flush());
