-- CreateEnum
CREATE TYPE "ImportState" AS ENUM ('QUEUED', 'RUNNING', 'DONE', 'FAILED');

-- CreateTable
CREATE TABLE "ImportJob" (
    "id" SERIAL NOT NULL,
    "state" "ImportState" NOT NULL DEFAULT 'QUEUED',
    "batchCount" INTEGER NOT NULL,
    "batchesDone" INTEGER NOT NULL DEFAULT 0,
    "postsImported" INTEGER NOT NULL DEFAULT 0,
    "duplicatePosts" INTEGER NOT NULL DEFAULT 0,
    "invalidPosts" INTEGER NOT NULL DEFAULT 0,
    "trashedPosts" INTEGER NOT NULL,
    "pages" INTEGER NOT NULL,
    "attachments" INTEGER NOT NULL,
    "otherItems" INTEGER NOT NULL,
    "comments" INTEGER NOT NULL,
    "categories" INTEGER NOT NULL,
    "warnings" TEXT[] DEFAULT ARRAY[]::TEXT[],
    "warningsLeftOut" INTEGER NOT NULL DEFAULT 0,
    "error" TEXT,

    CONSTRAINT "ImportJob_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "ImportBatch" (
    "jobId" INTEGER NOT NULL,
    "position" INTEGER NOT NULL,
    "entries" TEXT NOT NULL,

    CONSTRAINT "ImportBatch_pkey" PRIMARY KEY ("jobId","position")
);

-- CreateTable
CREATE TABLE "ImportedPost" (
    "key" TEXT NOT NULL,
    "postId" INTEGER NOT NULL,
    "jobId" INTEGER NOT NULL,

    CONSTRAINT "ImportedPost_pkey" PRIMARY KEY ("key")
);

-- CreateIndex
CREATE UNIQUE INDEX "ImportedPost_postId_key" ON "ImportedPost"("postId");

-- AddForeignKey
ALTER TABLE "ImportBatch" ADD CONSTRAINT "ImportBatch_jobId_fkey" FOREIGN KEY ("jobId") REFERENCES "ImportJob"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "ImportedPost" ADD CONSTRAINT "ImportedPost_postId_fkey" FOREIGN KEY ("postId") REFERENCES "Post"("id") ON DELETE CASCADE ON UPDATE CASCADE;

