-- CreateEnum
CREATE TYPE "Role" AS ENUM ('ADMIN', 'AUTHOR');

-- CreateEnum
CREATE TYPE "PostStatus" AS ENUM ('DRAFT', 'PUBLISHED');

-- CreateTable
CREATE TABLE "User" (
    "id" SERIAL NOT NULL,
    "userName" TEXT NOT NULL,
    "nameKey" TEXT NOT NULL,
    "email" TEXT,
    "firstName" TEXT,
    "lastName" TEXT,
    "role" "Role" NOT NULL DEFAULT 'AUTHOR',
    "passwordHash" TEXT,
    "tokenVersion" INTEGER NOT NULL DEFAULT 1,

    CONSTRAINT "User_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "Post" (
    "id" SERIAL NOT NULL,
    "slug" TEXT NOT NULL,
    "title" TEXT NOT NULL,
    "content" TEXT NOT NULL,
    "status" "PostStatus" NOT NULL DEFAULT 'DRAFT',
    "createdAt" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "updatedAt" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "publishedAt" TIMESTAMPTZ(3),
    "version" INTEGER NOT NULL DEFAULT 1,
    "authorId" INTEGER NOT NULL,

    CONSTRAINT "Post_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "Tag" (
    "id" SERIAL NOT NULL,
    "slug" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "nameKey" TEXT NOT NULL,

    CONSTRAINT "Tag_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "PostTag" (
    "postId" INTEGER NOT NULL,
    "tagId" INTEGER NOT NULL,
    "publishedAt" TIMESTAMPTZ(3),

    CONSTRAINT "PostTag_pkey" PRIMARY KEY ("postId","tagId")
);

-- CreateIndex
CREATE UNIQUE INDEX "User_nameKey_key" ON "User"("nameKey");

-- CreateIndex
CREATE UNIQUE INDEX "Post_slug_key" ON "Post"("slug");

-- CreateIndex
CREATE INDEX "Post_status_publishedAt_id_idx" ON "Post"("status", "publishedAt", "id");

-- CreateIndex
CREATE INDEX "Post_status_createdAt_id_idx" ON "Post"("status", "createdAt", "id");

-- CreateIndex
CREATE INDEX "Post_authorId_status_publishedAt_id_idx" ON "Post"("authorId", "status", "publishedAt", "id");

-- CreateIndex
CREATE UNIQUE INDEX "Tag_slug_key" ON "Tag"("slug");

-- CreateIndex
CREATE UNIQUE INDEX "Tag_nameKey_key" ON "Tag"("nameKey");

-- CreateIndex
CREATE INDEX "PostTag_tagId_publishedAt_postId_idx" ON "PostTag"("tagId", "publishedAt", "postId");

-- AddForeignKey
ALTER TABLE "Post" ADD CONSTRAINT "Post_authorId_fkey" FOREIGN KEY ("authorId") REFERENCES "User"("id") ON DELETE RESTRICT ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "PostTag" ADD CONSTRAINT "PostTag_postId_fkey" FOREIGN KEY ("postId") REFERENCES "Post"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "PostTag" ADD CONSTRAINT "PostTag_tagId_fkey" FOREIGN KEY ("tagId") REFERENCES "Tag"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- Triggers, so that a script or psql cannot leave a draft on a tag's page.
CREATE FUNCTION date_post() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  NEW."publishedAt" := CASE WHEN NEW."status" = 'PUBLISHED'
    THEN coalesce(NEW."publishedAt", date_trunc('milliseconds', clock_timestamp())) END;
  RETURN NEW;
END $$;

CREATE TRIGGER "date_post" BEFORE INSERT OR UPDATE OF "status", "publishedAt" ON "Post"
  FOR EACH ROW EXECUTE FUNCTION date_post();

CREATE FUNCTION date_link() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  SELECT "publishedAt" INTO NEW."publishedAt" FROM public."Post" WHERE "id" = NEW."postId" FOR SHARE;
  RETURN NEW;
END $$;

CREATE TRIGGER "date_link" BEFORE INSERT OR UPDATE OF "postId" ON "PostTag"
  FOR EACH ROW EXECUTE FUNCTION date_link();

CREATE FUNCTION redate_links() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  UPDATE public."PostTag" SET "publishedAt" = NEW."publishedAt" WHERE "postId" = NEW."id";
  RETURN NULL;
END $$;

CREATE TRIGGER "redate_links" AFTER UPDATE ON "Post"
  FOR EACH ROW WHEN (OLD."publishedAt" IS DISTINCT FROM NEW."publishedAt")
  EXECUTE FUNCTION redate_links();

-- The words of a text. A tsvector holds 1 MB at most, which a long post can exceed, so the text
-- is read in overlapping parts and the words are kept as an array.
CREATE FUNCTION search_words(source text) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 500 AS $$
DECLARE
  words text[] := '{}';
BEGIN
  source := normalize(source, NFKC);
  FOR position IN 1..length(source) BY 50000 LOOP
    words := words || tsvector_to_array(to_tsvector('simple', substr(source, position, 52000)));
  END LOOP;
  RETURN words;
END $$;

CREATE INDEX "Post_search_idx" ON "Post" USING gin (search_words("title" || ' ' || "content"));
