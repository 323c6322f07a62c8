import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** A project in the lab's folder, with these files, whose services are in the module `services`. */
export function writeProject(lab, name, services, files) {
  const folder = join(lab.folder, name);
  const manifest = JSON.stringify({ type: 'module', rowhouse: { services } });
  for (const [path, text] of Object.entries({ 'package.json': manifest, ...files })) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
  return folder;
}
