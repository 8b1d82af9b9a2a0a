import path from "node:path";
import { InputError } from "../core/base/errors.ts";
import { identityOf, namedOutputs, noteOutput, statsOf } from "../core/base/job-files.ts";
import { destinationOf, isStream } from "../core/base/write-file.ts";

/** What we write, with the extensions that suit it. The first is the usual one. */
const FORMATS = {
  mat: { name: "a MAT file", extensions: ["mat"] },
  npz: { name: "a NumPy archive", extensions: ["npz"] },
  vtu: { name: "a VTK file", extensions: ["vtu", "vtk"] },
  pvd: { name: "a series for ParaView", extensions: ["pvd"] },
  csv: { name: "a CSV file", extensions: ["csv", "txt"] },
  html: { name: "an HTML page", extensions: ["html", "htm"] },
  xml: { name: "an XML file", extensions: ["xml", "txt"] },
  romdb: { name: "a database", extensions: ["romdb"] },
  yaml: { name: "a model file", extensions: ["yaml", "yml"] },
  fmu: { name: "an FMU", extensions: ["fmu"] },
  mcap: { name: "a log", extensions: ["mcap"] },
};

export type OutputFormat = keyof typeof FORMATS;

/** The extensions that promise a format. Any other, such as .dat, .out or the .5 of "k0.5", promises none. */
const PROMISING = new Set([
  ...Object.values(FORMATS).flatMap(({ extensions }) => extensions),
  ..."npy mtx mm hb rb rua rsa pch op2 op4 h5 hdf hdf5 nc pkl pickle jld2 rds parquet feather arrow".split(" "),
  ..."tsv xls xlsx xlsm ods json jsonl toml ini db sqlite tdms mdf mf4 uff unv inp bdf frd bag wav fmu slx".split(" "),
  ..."pdf png jpg jpeg gif svg eps tif tiff fig md tex rtf doc docx odt pptx".split(" "),
  ..."gz bz2 xz zst zip tar tgz 7z js mjs cjs ts mts cts py m jl c h cpp ino sh".split(" "),
]);

export function extensionOf(file: string): string {
  return path.extname(file).slice(1).toLowerCase();
}

/**
 * Says that the job will write `file`, if it is given. Call it before the work, so that none is spent on a result that
 * cannot be written. The job has to be wrapped in `withOwnFiles`.
 *
 * @param option - what named the file, such as "--out"
 * @throws InputError if that would lose a file, or mislead about its format
 */
export async function claimOutput(option: string, file: string | undefined, format: OutputFormat): Promise<void> {
  if (file === undefined) return;
  if (file === "" || file.endsWith(path.sep) || statsOf(file)?.isDirectory())
    throw new InputError(`${option} is "${file}", which is no file's name. Name a file.`);
  // A run has its own rule for the log that it writes.
  if (option !== "--log" && identityOf(file) && (await import("../core/formats/file-start.ts")).isLog(file))
    throw new InputError(`${file} exists already, and ${option} never overwrites a log. Choose a new name.`);
  noteOutput(file);

  const { name, extensions } = FORMATS[format];
  const destination = destinationOf(file);
  for (const named of isStream(file) ? [file] : [file, destination]) {
    if (!PROMISING.has(extensionOf(named)) || extensions.includes(extensionOf(named))) continue;
    const link = named === file ? "" : `, a link to ${named}`;
    throw new InputError(`${option} is "${file}"${link}, but ${name} is written. End its name with .${extensions[0]}.`);
  }

  const outputs = namedOutputs();
  for (const [other, taken] of outputs)
    if (other !== option && !isStream(file) && destinationOf(taken) === destination)
      throw new InputError(`${other} and ${option} name one file. Give each its own.`);
  outputs.set(option, file);
}

/** Where a result goes that has missed its tolerance, so that it replaces no good one. A stream has none to lose. */
export function failedName(file: string, format: OutputFormat): string {
  if (isStream(file)) return file;
  return `${extensionOf(file) === format ? file.slice(0, -format.length - 1) : file}.failed.${format}`;
}
