import fs from "node:fs";
import path from "node:path";
import { stringify } from "yaml";
import { folder } from "../support/cli.ts";

const SOLVER = `
echo "$1" >> calls.log
echo "solving for k = $1"
. ./mishap.sh
matrix() { printf '%%%%MatrixMarket matrix array real general\\n1 1\\n%s\\n' "$2" > "$out/$1.mtx"; }
out=$2
matrix A "-$1"; matrix B 1; matrix C 1
`;

/** A project whose model ẋ = −k x + u comes from a solver. `mishap` is shell code that runs first, with k in $1. */
export function solverProject(mishap = "", spec: object = {}, name = "project") {
  const place = path.join(folder(), name);
  fs.mkdirSync(place);
  const model = {
    parameters: { k: { min: 1, max: 5, scale: "linear" } },
    inputs: ["u"],
    outputs: ["y"],
    command: ["sh", "solve.sh", "{k}", "{out}"],
    band: [0.01, 1],
    sample: { points: 5 },
    ...spec,
  };
  const write = (file: string, text: string) => fs.writeFileSync(path.join(place, file), text);
  write("solve.sh", SOLVER);
  write("mishap.sh", mishap);
  write("model.yaml", stringify(model));
  write("calls.log", "");
  return {
    place,
    write,
    model,
    file: path.join(place, "model.yaml"),
    /** With a cache of its own. */
    options: (more = {}) => ({
      cwd: place,
      env: { ...process.env, ROMLOOP_CACHE: path.join(place, "cache"), ...more },
    }),
    calls: () => fs.readFileSync(path.join(place, "calls.log"), "utf8").split("\n").filter(Boolean).map(Number),
    has: (file: string) => fs.existsSync(path.join(place, file)),
    bytes: (file: string) => fs.readFileSync(path.join(place, file)),
  };
}

/** For a mishap: says that it has begun, and holds the solver until there is a file `go`. */
export const HOLD = "echo $$ > held; n=0; while [ ! -e go ] && [ $n -lt 1500 ]; do sleep 0.1; n=$((n+1)); done";

export async function until(condition: () => unknown) {
  while (!condition()) await new Promise((resolve) => setTimeout(resolve, 50));
}

export function isRunning(pid: number) {
  return fs.existsSync(`/proc/${pid}`) && !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, "utf8"));
}
