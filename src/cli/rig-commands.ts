import type { Command } from "commander";

export function addRigCommands(_program: Command): void {}
