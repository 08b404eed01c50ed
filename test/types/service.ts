import { readSettings, runService, secretSetting, serviceSettings } from 'sluice/service';
import * as v from 'valibot';
import * as z from 'zod';
import { typeOf } from './expect.ts';

runService(
  { ...serviceSettings, KEY: secretSetting(z.string()), SEATS: z.coerce.number().optional() },
  ({ settings }) => {
    typeOf(settings.KEY).is<string>();
    typeOf(settings.SEATS).is<number | undefined>();
    typeOf(settings.PORT).is<number>();
    return Promise.reject();
  },
);
typeOf(readSettings(v.object({ KEY: v.string() }))).is<{ KEY: string }>();
typeOf(readSettings(z.object({ KEY: z.string() }))).is<{ KEY: string }>();
// @ts-expect-error: the common settings are missing
runService({ KEY: z.string() }, () => Promise.reject());
