/** Ends the output with one plain line of counts, and in CI fails a run that skipped anything. */
export default class Tally {
  onTestRunEnd(modules) {
    const states = modules.flatMap((module) => [...module.children.allTests()].map((test) => test.result().state));
    const count = (state) => states.filter((one) => one === state).length;
    const broken = modules.filter((module) => module.errors().length > 0).length;
    console.log(`${count("passed")} passed, ${count("failed") + broken} failed, ${count("skipped")} skipped`);
    if (process.env.CI && count("skipped") > 0) process.exitCode = 1;
  }
}
