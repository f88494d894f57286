// usage: node run_unittest.mjs MICROPYTHON_MJS CODE FILE...
// Runs CODE under MicroPython's WebAssembly build, with each FILE copied into its file system.
import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { pathToFileURL } from "node:url";

const [module, code, ...files] = process.argv.slice(2);
const { loadMicroPython } = await import(pathToFileURL(module));
const micropython = await loadMicroPython();
for (const file of files) {
  micropython.FS.mkdirTree(dirname(`/${file}`));
  micropython.FS.writeFile(`/${file}`, readFileSync(file));
}
micropython.runPython(code);
