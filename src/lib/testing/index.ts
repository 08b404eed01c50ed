export { StepVerifier, type Verifiable, type VerifierOptions } from './step-verifier.ts';
export type { ErrorExpectation } from './steps.ts';
export { TestPublisher } from './test-publisher.ts';
