-- CreateEnum
CREATE TYPE "State of mind" AS ENUM ('at ease', 'a,{b}', 'GLAD');

-- CreateTable
CREATE TABLE "sample rows" (
    "id" INTEGER NOT NULL,
    "Some text" TEXT,
    "varChar" VARCHAR(20),
    "char" CHAR(5),
    "uuid" UUID,
    "inet" INET,
    "xml" XML,
    "bit" BIT(4),
    "varBit" VARBIT(8),
    "flag" BOOLEAN,
    "i" INTEGER,
    "smallInt" SMALLINT,
    "oid" OID,
    "bigInt" BIGINT,
    "float" DOUBLE PRECISION,
    "real" REAL,
    "decimal" DECIMAL(65,30),
    "price" DECIMAL(10,2),
    "money" MONEY,
    "timestamp" TIMESTAMP(3),
    "timestamptz" TIMESTAMPTZ(6),
    "date" DATE,
    "time" TIME(3),
    "timetz" TIMETZ(3),
    "jsonb" JSONB,
    "json" JSON,
    "bytes" BYTEA,
    "mood" "State of mind",
    "texts" TEXT[],
    "uuids" UUID[],
    "flags" BOOLEAN[],
    "ints" INTEGER[],
    "bigInts" BIGINT[],
    "floats" DOUBLE PRECISION[],
    "decimals" DECIMAL(65,30)[],
    "timestamps" TIMESTAMP(3)[],
    "dates" DATE[],
    "jsons" JSONB[],
    "byteses" BYTEA[],
    "moods" "State of mind"[],
    "essay" TEXT,

    CONSTRAINT "sample rows_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "people" (
    "person_id" UUID NOT NULL,
    "email" TEXT,
    "rank" INTEGER,
    "boss_id" UUID,

    CONSTRAINT "people_pkey" PRIMARY KEY ("person_id")
);

-- CreateTable
CREATE TABLE "Passport" (
    "number" BYTEA NOT NULL,
    "holderEmail" TEXT
);

-- CreateTable
CREATE TABLE "a_club" (
    "id" BIGINT NOT NULL,
    "rank" INTEGER,

    CONSTRAINT "a_club_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "Room" (
    "wing" "State of mind" NOT NULL,
    "room_number" INTEGER NOT NULL,
    "rank" INTEGER,
    "opened" DATE NOT NULL,
    "area" DECIMAL(6,2) NOT NULL,

    CONSTRAINT "Room_pkey" PRIMARY KEY ("wing","room_number")
);

-- CreateTable
CREATE TABLE "Booking" (
    "who" UUID NOT NULL,
    "wing" "State of mind" NOT NULL,
    "number" INTEGER NOT NULL,
    "rank" INTEGER,

    CONSTRAINT "Booking_pkey" PRIMARY KEY ("who","wing","number")
);

-- CreateTable
CREATE TABLE "Lamp" (
    "madeAt" TIMESTAMPTZ(3) NOT NULL,
    "rank" INTEGER,
    "wing" "State of mind",
    "number" INTEGER,

    CONSTRAINT "Lamp_pkey" PRIMARY KEY ("madeAt")
);

-- CreateTable
CREATE TABLE "_Follows" (
    "A" UUID NOT NULL,
    "B" UUID NOT NULL,

    CONSTRAINT "_Follows_AB_pkey" PRIMARY KEY ("A","B")
);

-- CreateTable
CREATE TABLE "_ClubToPerson" (
    "A" BIGINT NOT NULL,
    "B" UUID NOT NULL,

    CONSTRAINT "_ClubToPerson_AB_pkey" PRIMARY KEY ("A","B")
);

-- CreateIndex
CREATE UNIQUE INDEX "people_email_key" ON "people"("email");

-- CreateIndex
CREATE UNIQUE INDEX "Passport_number_key" ON "Passport"("number");

-- CreateIndex
CREATE UNIQUE INDEX "Passport_holderEmail_key" ON "Passport"("holderEmail");

-- CreateIndex
CREATE UNIQUE INDEX "Room_opened_area_key" ON "Room"("opened", "area");

-- CreateIndex
CREATE INDEX "_Follows_B_index" ON "_Follows"("B");

-- CreateIndex
CREATE INDEX "_ClubToPerson_B_index" ON "_ClubToPerson"("B");

-- AddForeignKey
ALTER TABLE "people" ADD CONSTRAINT "people_boss_id_fkey" FOREIGN KEY ("boss_id") REFERENCES "people"("person_id") ON DELETE SET NULL ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Passport" ADD CONSTRAINT "Passport_holderEmail_fkey" FOREIGN KEY ("holderEmail") REFERENCES "people"("email") ON DELETE SET NULL ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Booking" ADD CONSTRAINT "Booking_who_fkey" FOREIGN KEY ("who") REFERENCES "people"("person_id") ON DELETE RESTRICT ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Booking" ADD CONSTRAINT "Booking_wing_number_fkey" FOREIGN KEY ("wing", "number") REFERENCES "Room"("wing", "room_number") ON DELETE RESTRICT ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Lamp" ADD CONSTRAINT "Lamp_wing_number_fkey" FOREIGN KEY ("wing", "number") REFERENCES "Room"("wing", "room_number") ON DELETE SET NULL ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "_Follows" ADD CONSTRAINT "_Follows_A_fkey" FOREIGN KEY ("A") REFERENCES "people"("person_id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "_Follows" ADD CONSTRAINT "_Follows_B_fkey" FOREIGN KEY ("B") REFERENCES "people"("person_id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "_ClubToPerson" ADD CONSTRAINT "_ClubToPerson_A_fkey" FOREIGN KEY ("A") REFERENCES "a_club"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "_ClubToPerson" ADD CONSTRAINT "_ClubToPerson_B_fkey" FOREIGN KEY ("B") REFERENCES "people"("person_id") ON DELETE CASCADE ON UPDATE CASCADE;
