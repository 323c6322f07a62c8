/** A statement as the server has it. */
export interface Kept {
  name: string;
  /** After translation. */
  text: string;
  /** It has run without an error. */
  proven: boolean;
}

/** One tenant's prepared statements, by the text that it sends. `pg` keeps track of its own apart. */
export class Shelf {
  readonly byPg = new Map<string, Kept>();
  readonly byFlight = new Map<string, Kept>();
  /** Those too that a flight has lost track of, by sending one text twice at once. */
  readonly names: string[] = [];
}

const MAX_ON_SHELF = 200;
const MAX_IN_ALL = 1200;
const MAX_LENGTH = 8000;

/**
 * The prepared statements of one connection. Tenants share none: a statement would be planned anew at
 * each change of tenant, and would fail if it returned an enum.
 */
export class Prepared {
  /** The database's only tenant's, or those that name no tenant's tables. */
  readonly general = new Shelf();
  /** By schema, the longest unused first. */
  readonly #shelves = new Map<string, Shelf>();
  #named = 0;
  #kept = 0;

  has(schema: string): boolean {
    return this.#shelves.has(schema);
  }

  shelfOf(schema: string): Shelf {
    const shelf = this.#shelves.get(schema) ?? new Shelf();
    this.#shelves.delete(schema);
    this.#shelves.set(schema, shelf);
    return shelf;
  }

  /** Undefined if the statement is not to be kept. */
  newName(shelf: Shelf, text: string): string | undefined {
    if (shelf.names.length >= MAX_ON_SHELF || text.length > MAX_LENGTH) return undefined;
    const name = `s${this.#named++}`;
    shelf.names.push(name);
    this.#kept++;
    return name;
  }

  /** Forgets the tenants that have been away longest, and gives the names to close. */
  evict(): string[] {
    const names: string[] = [];
    for (const [schema, shelf] of this.#shelves) {
      if (this.#kept <= MAX_IN_ALL) break;
      this.#shelves.delete(schema);
      this.#kept -= shelf.names.length;
      names.push(...shelf.names);
    }
    return names;
  }
}
