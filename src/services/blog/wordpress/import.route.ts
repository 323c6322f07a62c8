import { RowhouseError, type Route, type Work } from '../../../index.js';
import type { BlogContext } from '../context.js';
import { MAX_FILE_BYTES, startImport } from './start.js';

export const importRoute: Route<BlogContext> = {
  method: 'POST',
  path: '/import/wordpress',
  maxBodyBytes: MAX_FILE_BYTES,
  async handle({ headers, body, work }) {
    // Checked before the upload, and again after it: the role may be gone by then.
    const asAdmin: Work<BlogContext> = (task, options) =>
      work((context) => task(requireAdmin(context)), options);
    await asAdmin(() => Promise.resolve(), { readOnly: true });
    if (/^multipart\//i.test(headers['content-type'] ?? '')) {
      const message = 'Send the file itself as the body, not a form: curl --data-binary @FILE';
      throw new RowhouseError('BAD_REQUEST', message, { status: 415 });
    }
    return { status: 202, json: { id: String(await startImport(body, asAdmin)) } };
  },
};

function requireAdmin(context: BlogContext): BlogContext {
  if (!context.viewer) throw new RowhouseError('UNAUTHENTICATED', 'Sign in to do this.');
  if (!context.viewer.isAdmin) throw new RowhouseError('FORBIDDEN', 'This needs the role ADMIN.');
  return context;
}
