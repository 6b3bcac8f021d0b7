import Sequencer from '@jest/test-sequencer';

const isUnitTest = ({ context }) => context.config.displayName.name === 'unit';

/** Runs the unit tests last: they use the cores while the last tests on servers wait. */
export default class UnitTestsLastSequencer extends Sequencer {
  sort(tests) {
    return super.sort(tests).toSorted((a, b) => isUnitTest(a) - isUnitTest(b));
  }
}
