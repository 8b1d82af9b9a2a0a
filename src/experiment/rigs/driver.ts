import type { Progress } from "../../base/progress.ts";
import type { YamlFile } from "../../base/yaml-file.ts";
import type { RigHost } from "../../contracts/rig.ts";
import type { RigLink } from "./attach.ts";
import type { RigSetup } from "./setup.ts";

export interface Opening {
  setup: RigSetup;
  source: YamlFile;
  progress: Progress;
  /** The rig's `timeout`, or its default. */
  timeout: number;
}

/** What each type of rig provides. */
export interface RigDriver {
  open(opening: Opening): Promise<RigHost<RigLink>>;
}
