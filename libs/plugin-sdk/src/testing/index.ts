export { pluginContract, type ContractCase, type ContractOptions } from './contract.js';
export { createTestContext, type TestContext } from './test-context.js';
