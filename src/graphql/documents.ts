import { GraphQLError, parse, type DocumentNode } from 'graphql';
import { LIMITS } from '../settings/limits.js';
import { tooComplex } from './cost/outline.js';
import { invalidRequest } from './invalid-request.js';

/** Parsed, a query takes about a hundred times the memory of its text. */
export const DOCUMENT_CACHE = { max: 1000, maxSize: 512 * 1024 };

export const PARSE_OPTIONS = { maxTokens: LIMITS.tokens, maxComments: LIMITS.tokens };

export function parseQuery(query: string): DocumentNode {
  try {
    return parse(query, PARSE_OPTIONS);
  } catch (error) {
    throw syntaxFault(error as Error);
  }
}

/** The parser gives up on too many tokens, and its stack on too deep a nesting. */
export function syntaxFault(error: Error): Error {
  if (/^Syntax Error: Document contains more|^Maximum call stack/.test(error.message)) {
    return tooComplex(`has more than ${LIMITS.tokens} tokens or comments, or is nested too deeply`);
  }
  return error instanceof GraphQLError ? invalidRequest('GRAPHQL_PARSE_FAILED', [error]) : error;
}
