// Says on standard error whether V8 took the bytecode that the launcher offered it.
const vm = require('node:vm');

vm.Script = class extends vm.Script {
  constructor(source, options) {
    super(source, options);
    if (options?.cachedData) console.error(this.cachedDataRejected ? 'rejected' : 'taken');
  }
};
