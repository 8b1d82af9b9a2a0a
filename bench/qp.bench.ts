// The QP solver, and its twin in C, against OSQP and DAQP: public problems from cold, and the crane's steps with a limit active, warm.
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { DualActiveSet } from "../controllers/online/qp/dual-active-set.ts";
import { layOutQp, prepareRows } from "../controllers/online/qp/qp-solver.ts";
import { compile } from "../src/core/base/c-compiler.ts";
import { packagePath } from "../src/core/base/installation.ts";
import { factorCholesky } from "../src/core/linalg/cholesky.ts";
import { multiplyABt } from "../src/core/linalg/kernels.ts";
import { generate } from "../src/jobs/generate.ts";
import { craneSteps } from "./crane-steps.ts";
import { compare, quantile, relativeDifference, type Turn } from "./peers/compare.ts";
import { publicData, startPython } from "./peers/peer.ts";
import { scratchFolder } from "./scratch.ts";

const TURNS = 9;
const REPEATS = 5;
const WARM_UP_REPEATS = 200;
/** OSQP stops at residuals of 1e-5, which leaves its answer less exact than that. */
const PEERS = [
  { peer: "OSQP", atMost: 0.3, tolerance: 2e-2 },
  { peer: "DAQP", atMost: 1, tolerance: 1e-4 },
  { peer: "DAQP", atMost: 1, tolerance: 1e-4, inC: true },
];

interface Problem {
  variables: number;
  H: Float64Array;
  A: Float64Array;
  groups: Int32Array;
  slackWeights: Float64Array;
  steps: Record<"g" | "lower" | "upper", Float64Array>[];
}

function publicProblems(file: string): Problem[] {
  const stored: { P: number[][]; q: number[]; G: number[][]; h: number[] }[] = JSON.parse(
    fs.readFileSync(file, "utf8"),
  );
  return stored.map(({ P, q, G, h }) => ({
    variables: q.length,
    H: Float64Array.from(P.flat()),
    A: Float64Array.from(G.flat()),
    groups: new Int32Array(h.length).fill(-1),
    slackWeights: new Float64Array(0),
    steps: [
      { g: Float64Array.from(q), lower: new Float64Array(h.length).fill(-Infinity), upper: Float64Array.from(h) },
    ],
  }));
}

async function craneProblem(): Promise<Problem> {
  const { layout, schedule, problem, views } = await craneSteps([
    ["faults", []],
    ["plant.payload", 0.47],
    ["parameters.payload", 0.47],
  ]);
  const { variables: n, groups } = layout.shape;
  const { qp } = schedule.live;
  const solver = new DualActiveSet(layout.shape);
  const steps = views.flatMap((view) => {
    problem.pose(schedule, view);
    const step = { g: problem.horizon.gradient.slice(), lower: problem.lower.slice(), upper: problem.upper.slice() };
    solver.start(qp, step.g, step.lower, step.upper, "cold");
    solver.iterate(Infinity);
    return solver.multipliers.some((multiplier) => multiplier !== 0) ? [step] : [];
  });
  // The design holds the factor L and A L⁻ᵀ. The peers get H and A, without the rounding that stands for their zeros.
  const L = qp.hessian.map((entry, i) => (i % n <= i / n ? entry : 0));
  const [H, A] = [new Float64Array(n * n), new Float64Array(groups.length * n)];
  multiplyABt(H, L, L, n, n, n);
  multiplyABt(A, qp.rows, L, groups.length, n, n);
  const exact = A.map((entry) => (Math.abs(entry - Math.round(entry)) < 1e-12 ? Math.round(entry) : entry));
  return { variables: n, H, A: exact, groups, slackWeights: qp.slackWeights, steps };
}

/** A function that solves all steps of the problem and returns the seconds for that, with the factoring if it is cold. */
function solverFor(problem: Problem, cold: boolean, answers: Float64Array[]): () => number {
  const { variables, groups, slackWeights, steps } = problem;
  const shape = { variables, groups, groupCount: slackWeights.length };
  const matrices = layOutQp(shape, (length) => new Float64Array(length));
  const solver = new DualActiveSet(shape);
  const solutions = steps.map(() => new Float64Array(variables));
  answers.push(...solutions);
  return () => {
    let began = performance.now();
    matrices.hessian.set(problem.H);
    matrices.rows.set(problem.A);
    matrices.slackWeights.set(slackWeights);
    factorCholesky(matrices.hessian, variables);
    prepareRows(shape, matrices, 0, groups.length);
    if (!cold) began = performance.now();
    for (let k = 0; k < steps.length; k++) {
      solver.start(matrices, steps[k].g, steps[k].lower, steps[k].upper, k === 0 ? "cold" : "warm-same-matrices");
      solver.iterate(10_000);
      solutions[k].set(solver.solution);
    }
    return (performance.now() - began) / 1000;
  };
}

async function buildDriver(): Promise<string> {
  const out = scratchFolder();
  await generate(packagePath("examples/tclab/mpc.yaml"), { out, range: { P1: [200, 200], P2: [100, 100] } });
  compile(out, ["-I.", "-o", "driver", packagePath("bench/peers/qp-driver.c"), "romloop_qp.c"]);
  return path.join(out, "driver");
}

function cSolverFor(driver: string, problems: Problem[], cold: boolean): Turn<number[]> {
  const numbers = problems.flatMap(({ variables, H, A, groups, slackWeights, steps }) => [
    ...[variables, groups.length, slackWeights.length, steps.length, ...H, ...A, ...groups],
    ...slackWeights.map((weight) => 1 / Math.sqrt(weight)),
    ...steps.flatMap(({ g, lower, upper }) => [...g, ...lower, ...upper]),
  ]);
  const input = Float64Array.from([problems.length, Number(cold), REPEATS, ...numbers]);
  const said = [...new Float64Array(Uint8Array.from(execFileSync(driver, { input })).buffer)];
  const found = problems.map(({ variables, steps }) => [
    said.splice(0, REPEATS),
    said.splice(0, variables * steps.length),
  ]);
  const times = found[0][0].map((_, repeat) => found.reduce((sum, [seconds]) => sum + seconds[repeat], 0));
  const count = problems.reduce((sum, { steps }) => sum + steps.length, 0);
  return { seconds: quantile(times, 0.5) / count, answer: found.flatMap(([, answers]) => answers) };
}

const driver = await buildDriver();

async function measure(what: string, problems: Problem[], cold: boolean): Promise<void> {
  const answers: Float64Array[] = [];
  const solvers = problems.map((problem) => solverFor(problem, cold, answers));
  const ours = (repeats: number): Turn<number[]> => {
    const times = Array.from({ length: repeats }, () => solvers.reduce((sum, solve) => sum + solve(), 0));
    return { seconds: quantile(times, 0.5) / answers.length, answer: answers.flatMap((x) => [...x]) };
  };
  ours(WARM_UP_REPEATS);
  for (const row of PEERS) {
    const solver = row.peer.toLowerCase();
    const python = startPython("qp.py", [solver]);
    if (!python) continue;
    await compare({
      ...row,
      what: `${answers.length} ${what}${row.inC ? ", in our C" : ""}`,
      turns: TURNS,
      ours: () => (row.inC ? cSolverFor(driver, problems, cold) : ours(REPEATS)),
      theirs: () => python.call<Turn<number[]>>("solve", { solver, problems, cold, repeats: REPEATS }),
      difference: relativeDifference,
    });
    python.close();
  }
}

const file = publicData("qp/mpc_problems.json");
if (file) await measure("public QPs, cold", publicProblems(file), true);
await measure("QPs of the crane with a limit active, warm", [await craneProblem()], false);
