-- CreateTable
CREATE TABLE "reference_shape" (
    "key" TEXT NOT NULL,
    "objects" JSON NOT NULL,
    "created_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "reference_shape_pkey" PRIMARY KEY ("key")
);
