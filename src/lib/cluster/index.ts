export { type AllCoresOptions, onAllCores, type SharedPort } from './all-cores.ts';
export { refuseProcessMemory } from './listener-process.ts';
