// Writes the admin service's schema, from which the console's types are generated.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { printServiceSchema } from '../dist/graphql/schema/build.js';
import { adminService } from '../dist/services/admin/service.js';
import { root } from './fingerprint.js';

const schema = printServiceSchema(adminService({}));
writeFileSync(join(root, 'src/services/admin/schema.graphql'), schema);
