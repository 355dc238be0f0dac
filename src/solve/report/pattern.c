/* The pattern of a matrix as a PNG image. */
#include "picture.h"
#include "../base/list.h"
#include <math.h>
#include <zlib.h>

#define SHADES 8 /* as many as the eye tells apart in single pixels */

static PetscErrorCode Invert(IS order, IS *inverse, const PetscInt **places)
{
  PetscFunctionBegin;
  if (!order) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ISSetPermutation(order));
  PetscCall(ISInvertPermutation(order, PETSC_DECIDE, inverse));
  PetscCall(ISGetIndices(*inverse, places));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountNonzeros(Mat A, const PetscInt *rowPlaces, const PetscInt *columnPlaces,
                                    const Pattern *pattern, double *counts)
{
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    double            *line = counts + (rowPlaces ? rowPlaces[i] : i) / pattern->span * pattern->cells;
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscInt           length;

    PetscCall(MatGetRow(A, i, &length, &columns, &values));
    for (PetscInt k = 0; k < length; k++)
      line[(columnPlaces ? columnPlaces[columns[k]] : columns[k]) / pattern->span] += values[k] != 0;
    PetscCall(MatRestoreRow(A, i, &length, &columns, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PatternCreate(Mat A, IS rows, IS columns, Pattern *pattern)
{
  const IS        orders[2]   = {rows, columns};
  IS              inverses[2] = {NULL, NULL};
  const PetscInt *places[2]   = {NULL, NULL};
  PetscInt        n;
  double         *counts, fullest = 1;
  int             area;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &n, NULL));
  pattern->span  = (n - 1) / MOST_CELLS + 1;
  pattern->cells = (int)((n - 1) / pattern->span + 1);
  area           = pattern->cells * pattern->cells;
  PetscCall(PetscCalloc1(area, &counts));
  for (int k = 0; k < 2; k++) PetscCall(Invert(orders[k], &inverses[k], &places[k]));
  PetscCall(CountNonzeros(A, places[0], places[1], pattern, counts));
  for (int k = 0; k < 2; k++) {
    if (inverses[k]) PetscCall(ISRestoreIndices(inverses[k], &places[k]));
    PetscCall(ISDestroy(&inverses[k]));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, counts, area, MPI_DOUBLE, MPI_SUM, PetscObjectComm((PetscObject)A)));
  PetscCall(PetscCalloc1(area, &pattern->shades));
  for (int k = 0; k < area; k++) fullest = fmax(fullest, counts[k]);
  for (int k = 0; k < area; k++)
    if (counts[k] > 0)
      pattern->shades[k] = (unsigned char)(1 + (SHADES - 2) * (fullest > 1 ? log(counts[k]) / log(fullest) : 1));
  PetscCall(PetscFree(counts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PutWord(unsigned char *to, unsigned long word)
{
  for (int k = 0; k < 4; k++) to[k] = (unsigned char)(word >> (24 - 8 * k));
}

/* A chunk is its length, its name, its data and the checksum of the last two. */
static PetscErrorCode AppendChunk(List *png, const char *name, const unsigned char *data, size_t size)
{
  unsigned char word[4];

  PetscFunctionBegin;
  PutWord(word, size);
  PetscCall(ListAppend(png, word, 4, 1));
  PetscCall(ListAppend(png, name, 4, 1));
  PetscCall(ListAppend(png, data, size, 1));
  PutWord(word, crc32(0, (const Bytef *)png->items + png->count - size - 4, (uInt)size + 4));
  PetscCall(ListAppend(png, word, 4, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Encode(const Pattern *pattern, List *png)
{
  static const unsigned char palette[3 * SHADES] = {255, 255, 255, 125, 175, 225, 98, 153, 211, 72, 131, 196,
                                                    48,  109, 178, 30,  87,  155, 17, 66,  128, 8,  45,  98};
  const size_t               side = (size_t)pattern->cells, size = side * (side + 1);
  unsigned char              header[13] = {[8] = 8, [9] = 3}, *lines, *packed; /* 8 bits a pixel, from a palette */
  uLongf                     packedSize = compressBound(size);

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(size, &lines, packedSize, &packed));
  /* The zero before each line says that it is not filtered. */
  for (size_t i = 0; i < side; i++) memcpy(lines + i * (side + 1) + 1, pattern->shades + i * side, side);
  PetscCheck(compress(packed, &packedSize, lines, size) == Z_OK, PETSC_COMM_SELF, PETSC_ERR_LIB,
             "zlib cannot compress a picture");
  PutWord(header, side);
  PutWord(header + 4, side);
  PetscCall(ListAppend(png, "\x89PNG\r\n\x1a\n", 8, 1));
  PetscCall(AppendChunk(png, "IHDR", header, sizeof(header)));
  PetscCall(AppendChunk(png, "PLTE", palette, sizeof(palette)));
  PetscCall(AppendChunk(png, "IDAT", packed, packedSize));
  PetscCall(AppendChunk(png, "IEND", header, 0));
  PetscCall(PetscFree2(lines, packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void WriteBase64(FILE *file, const unsigned char *bytes, size_t count)
{
  static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

  for (size_t k = 0; k < count; k += 3) {
    unsigned long group = 0;

    for (size_t b = k; b < k + 3; b++) group = group << 8 | (b < count ? bytes[b] : 0);
    for (size_t d = 0; d < 4; d++) (void)fputc(k + d <= count ? digits[group >> (18 - 6 * d) & 63] : '=', file);
  }
}

PetscErrorCode PatternWrite(FILE *file, const Pattern *pattern, const char *description)
{
  List png = {0};

  PetscFunctionBegin;
  PetscCall(Encode(pattern, &png));
  (void)fprintf(file, "<img alt=\"%s\" src=\"data:image/png;base64,", description);
  WriteBase64(file, png.items, png.count);
  (void)fputs("\">", file);
  PetscCall(ListClear(&png));
  PetscFunctionReturn(PETSC_SUCCESS);
}
