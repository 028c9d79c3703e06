/** Without timings jest starts with the largest files, and the slowest one is small. */
const { default: Sequencer } = require('@jest/test-sequencer');

const isSlowest = ({ path }) => path.endsWith('examples.long.test.ts');

module.exports = class extends Sequencer {
  sort(tests) {
    return super.sort(tests).sort((a, b) => isSlowest(b) - isSlowest(a));
  }
};
