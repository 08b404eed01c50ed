export type { SettingsSchema } from './declared-settings.ts';
export { secretSetting } from './secrets.ts';
export { choiceSetting, emptySettings, integerSetting, readSettings, serviceSettings } from './settings.ts';
