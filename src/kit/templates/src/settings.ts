import { serviceSettings } from 'sluice/service';
import * as v from 'valibot';

export const Settings = v.object({
  ...serviceSettings,
  GREETING: v.optional(v.string(), 'Hello'),
});
