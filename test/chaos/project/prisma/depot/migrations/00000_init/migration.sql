CREATE TYPE "State" AS ENUM ('PACKED', 'SENT');

CREATE TABLE "Clerk" (
    "id" UUID NOT NULL,
    "name" TEXT NOT NULL,

    CONSTRAINT "Clerk_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "Parcel" (
    "id" SERIAL NOT NULL,
    "label" TEXT NOT NULL,
    "state" "State" NOT NULL DEFAULT 'PACKED',
    "ticket" INTEGER,

    CONSTRAINT "Parcel_pkey" PRIMARY KEY ("id")
);

CREATE TABLE "Item" (
    "id" SERIAL NOT NULL,
    "name" TEXT NOT NULL,
    "parcelId" INTEGER NOT NULL,

    CONSTRAINT "Item_pkey" PRIMARY KEY ("id")
);

CREATE INDEX "Parcel_ticket_idx" ON "Parcel"("ticket");

CREATE UNIQUE INDEX "Item_parcelId_name_key" ON "Item"("parcelId", "name");

ALTER TABLE "Item" ADD CONSTRAINT "Item_parcelId_fkey" FOREIGN KEY ("parcelId") REFERENCES "Parcel"("id") ON DELETE RESTRICT ON UPDATE CASCADE;
