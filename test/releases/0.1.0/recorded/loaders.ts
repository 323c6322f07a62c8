// Generated from the Prisma schema by rowhouse-loaders. Do not edit.
import type * as rowhouse from 'rowhouse';
import * as client from './prisma/client.js';

export type NoteRow = Omit<client.Note, 'body'>;
export type ShelfRow = client.Shelf;
export type PlaceRow = client.Place;

export interface Loaders {
  note: rowhouse.TableLoader<NoteRow> & {
    byId: rowhouse.Loader<NonNullable<client.Note['id']>, NoteRow | null>;
    byTitle: rowhouse.Loader<NonNullable<client.Note['title']>, NoteRow | null>;
    body: rowhouse.Loader<Pick<client.Note, 'id'>, client.Note['body']>;
    parent: rowhouse.Loader<Pick<client.Note, 'parentId'>, NoteRow | null>;
    replies: rowhouse.ListLoader<Pick<client.Note, 'id'>, NoteRow>;
    places: rowhouse.ListLoader<Pick<client.Note, 'id'>, PlaceRow>;
    shelves: rowhouse.ListLoader<Pick<client.Note, 'id'>, ShelfRow>;
  };
  shelf: rowhouse.TableLoader<ShelfRow> & {
    byId: rowhouse.Loader<NonNullable<client.Shelf['id']>, ShelfRow | null>;
    byRoomAndNumber: rowhouse.Loader<Pick<client.Shelf, 'room' | 'number'>, ShelfRow | null>;
    places: rowhouse.ListLoader<Pick<client.Shelf, 'id'>, PlaceRow>;
  };
  place: rowhouse.TableLoader<PlaceRow> & {
    byNoteIdAndShelfId: rowhouse.Loader<Pick<client.Place, 'noteId' | 'shelfId'>, PlaceRow | null>;
    note: rowhouse.Loader<Pick<client.Place, 'noteId'>, NoteRow>;
    shelf: rowhouse.Loader<Pick<client.Place, 'shelfId'>, ShelfRow>;
  };
}

export interface Database {
  prisma: Omit<client.PrismaClient, '$connect' | '$disconnect' | '$on' | '$extends'>;
  loaders: Loaders;
}

export const database: rowhouse.GeneratedDatabase = {
  createClient: (adapter) => new client.PrismaClient({ adapter, errorFormat: 'minimal' }),
  models: [
    {"name":"Note","property":"note","table":"public.\"note\"","columns":[{"field":"id","name":"\"id\"","scalar":"Int","type":"int4"},{"field":"title","name":"\"title\"","scalar":"String","type":"text"},{"field":"body","name":"\"body\"","lazy":true,"scalar":"String","type":"text"},{"field":"pin","name":"\"pin\"","nullable":true,"scalar":"String","type":"text"},{"field":"mood","name":"\"mood\"","scalar":"Enum","type":"public.\"Mood\"","values":{"CALM":"CALM","URGENT":"URGENT"}},{"field":"due","name":"\"due\"","nullable":true,"scalar":"DateTime","type":"timestamptz"},{"field":"views","name":"\"views\"","scalar":"BigInt","type":"int8"},{"field":"price","name":"\"price\"","nullable":true,"scalar":"Decimal","type":"numeric"},{"field":"extra","name":"\"extra\"","nullable":true,"scalar":"Json","type":"jsonb"},{"field":"words","name":"\"words\"","list":true,"scalar":"String","type":"text"},{"field":"parentId","name":"\"parent_id\"","nullable":true,"scalar":"Int","type":"int4"}],"keys":[{"loader":"byId","fields":["id"]},{"loader":"byTitle","fields":["title"]}],"relations":[{"name":"parent","model":"Note","list":false,"from":["parentId"],"to":["id"]},{"name":"replies","model":"Note","list":true,"from":["id"],"to":["parentId"]},{"name":"places","model":"Place","list":true,"from":["id"],"to":["noteId"]},{"name":"shelves","model":"Shelf","list":true,"from":["id"],"to":["id"],"link":{"table":"public.\"Place\"","from":["\"noteId\""],"to":["\"shelfId\""]}}]},
    {"name":"Shelf","property":"shelf","table":"public.\"Shelf\"","columns":[{"field":"id","name":"\"id\"","scalar":"Int","type":"int4"},{"field":"room","name":"\"room\"","scalar":"String","type":"text"},{"field":"number","name":"\"number\"","scalar":"Int","type":"int4"}],"keys":[{"loader":"byId","fields":["id"]},{"loader":"byRoomAndNumber","fields":["room","number"]}],"relations":[{"name":"places","model":"Place","list":true,"from":["id"],"to":["shelfId"]}]},
    {"name":"Place","property":"place","table":"public.\"Place\"","columns":[{"field":"noteId","name":"\"noteId\"","scalar":"Int","type":"int4"},{"field":"shelfId","name":"\"shelfId\"","scalar":"Int","type":"int4"}],"keys":[{"loader":"byNoteIdAndShelfId","fields":["noteId","shelfId"]}],"relations":[{"name":"note","model":"Note","list":false,"from":["noteId"],"to":["id"]},{"name":"shelf","model":"Shelf","list":false,"from":["shelfId"],"to":["id"]}]}
  ],
};
