import { licenceNotices } from "./licence-notices.js";

/** @type {import("vite").Plugin} */
const licences = {
  name: "licences",
  generateBundle() {
    this.emitFile({ type: "asset", fileName: "licences.md", source: licenceNotices([...this.getModuleIds()]) });
  },
};

export default { plugins: [licences] };
