import type { Node, RangeVar, SelectStmt, TransactionStmt, VariableSetStmt } from 'libpg-query';

/** A name with its qualifiers, unquoted. */
export type Name = string[];

/** A statement that commits more than once, and so can be left half done. */
export type Concurrent =
  | { action: 'create index'; table: Name; index: string | undefined }
  | { action: 'drop index'; index: Name }
  | { action: 'reindex' }
  | { action: 'detach'; table: Name; partition: Name };

/** What the runner must know of a statement. Most have none of these. */
export interface Traits {
  /** `mode` is SET TRANSACTION, and `prepare` is of a two-phase commit. */
  control?: 'begin' | 'commit' | 'rollback' | 'savepoint' | 'mode' | 'prepare';
  /** AND CHAIN: a transaction of the same kind follows. */
  chains?: boolean;
  /** The name of the setting that it changes for the session, or `all`. */
  sets?: string;
  /** It matters to this statement, or to those after it, where its transaction ends. */
  scoped?: boolean;
  concurrent?: Concurrent;
  extension?: { action: 'create' | 'comment'; name: string };
  /** `CREATE SCHEMA IF NOT EXISTS public`, with which Prisma starts a history. */
  ensuresPublic?: boolean;
}

export function traitsOf(node: Node): Traits {
  if ('TransactionStmt' in node) return ofTransaction(node.TransactionStmt);
  if ('VariableSetStmt' in node) return ofSet(node.VariableSetStmt);
  if ('SelectStmt' in node) return ofSelect(node.SelectStmt);
  if ('CreateExtensionStmt' in node) {
    return { extension: { action: 'create', name: node.CreateExtensionStmt.extname ?? '' } };
  }
  if ('CommentStmt' in node && node.CommentStmt.objtype === 'OBJECT_EXTENSION') {
    return { extension: { action: 'comment', name: textOf(node.CommentStmt.object) } };
  }
  if ('CreateSchemaStmt' in node) {
    const { schemaname, if_not_exists } = node.CreateSchemaStmt;
    return { ensuresPublic: schemaname === 'public' && if_not_exists };
  }
  const concurrent = concurrentOf(node);
  return concurrent ? { concurrent } : { scoped: isScoped(node) };
}

function ofTransaction({ kind, chain }: TransactionStmt): Traits {
  switch (kind) {
    case 'TRANS_STMT_BEGIN':
    case 'TRANS_STMT_START':
      return { control: 'begin' };
    case 'TRANS_STMT_COMMIT':
      return { control: 'commit', chains: chain };
    case 'TRANS_STMT_ROLLBACK':
      return { control: 'rollback', chains: chain };
    case 'TRANS_STMT_SAVEPOINT':
    case 'TRANS_STMT_RELEASE':
    case 'TRANS_STMT_ROLLBACK_TO':
      return { control: 'savepoint' };
    default:
      return { control: 'prepare' };
  }
}

function ofSet({ name = 'all', is_local }: VariableSetStmt): Traits {
  if (/^transaction($| snapshot|_isolation|_read_only|_deferrable)/i.test(name)) {
    return { control: 'mode' };
  }
  return is_local ? { scoped: true } : { sets: name.toLowerCase() };
}

/** `SELECT set_config(…)`, which is how pg_dump sets the search path. */
function ofSelect({ targetList = [], fromClause }: SelectStmt): Traits {
  const [target] = targetList;
  const value = target && 'ResTarget' in target ? target.ResTarget.val : undefined;
  if (fromClause || targetList.length > 1 || !value || !('FuncCall' in value)) return {};
  const { funcname = [], args: [name, , local] = [] } = value.FuncCall;
  if (textOf(funcname.at(-1)) !== 'set_config') return {};
  const lasts =
    local && 'A_Const' in local && local.A_Const.boolval && !local.A_Const.boolval.boolval;
  return lasts ? { sets: textOf(name).toLowerCase() || 'all' } : { scoped: true };
}

function concurrentOf(node: Node): Concurrent | undefined {
  if ('IndexStmt' in node && node.IndexStmt.concurrent) {
    const { relation, idxname } = node.IndexStmt;
    return { action: 'create index', table: nameOf(relation), index: idxname };
  }
  if ('DropStmt' in node && node.DropStmt.concurrent) {
    const [index] = node.DropStmt.objects ?? [];
    const parts = index && 'List' in index ? index.List.items : [];
    return { action: 'drop index', index: parts?.map(textOf) ?? [] };
  }
  if ('ReindexStmt' in node) {
    const options = node.ReindexStmt.params ?? [];
    const concurrently = options.some(
      (o) => 'DefElem' in o && o.DefElem.defname === 'concurrently',
    );
    return concurrently ? { action: 'reindex' } : undefined;
  }
  if (!('AlterTableStmt' in node)) return undefined;
  const { relation, cmds: [first] = [] } = node.AlterTableStmt;
  const def = first && 'AlterTableCmd' in first ? first.AlterTableCmd.def : undefined;
  if (!def || !('PartitionCmd' in def) || !def.PartitionCmd.concurrent) return undefined;
  return { action: 'detach', table: nameOf(relation), partition: nameOf(def.PartitionCmd.name) };
}

function isScoped(node: Node): boolean {
  if ('CreateStmt' in node) return node.CreateStmt.oncommit !== 'ONCOMMIT_NOOP';
  if ('CreateTableAsStmt' in node) return node.CreateTableAsStmt.into?.onCommit !== 'ONCOMMIT_NOOP';
  if ('AlterTableStmt' in node) {
    // Validating in a later transaction is how a constraint is added without a long lock.
    return (node.AlterTableStmt.cmds ?? []).some(
      (cmd) => 'AlterTableCmd' in cmd && cmd.AlterTableCmd.subtype === 'AT_ValidateConstraint',
    );
  }
  return 'LockStmt' in node || 'ConstraintsSetStmt' in node || 'DeclareCursorStmt' in node;
}

function nameOf({ schemaname, relname = '' }: RangeVar = {}): Name {
  return schemaname ? [schemaname, relname] : [relname];
}

function textOf(node: Node | undefined): string {
  if (node && 'String' in node) return node.String.sval ?? '';
  return node && 'A_Const' in node ? (node.A_Const.sval?.sval ?? '') : '';
}
