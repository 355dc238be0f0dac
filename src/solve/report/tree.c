/* Fronts or levels as boxes, each above its children. Its width is the unknowns that it and they eliminate, and its
   height those that it has itself. */
#include "picture.h"
#include <math.h>

enum {
  WIDTH  = 500,
  HEIGHT = 260
};

typedef struct {
  double unknowns;  /* of its subtree */
  double next, top; /* where its next child begins, and its own upper edge */
} Place;

static void Arrange(PetscInt count, const PetscInt *parent, const PetscInt *eliminated, const PetscInt *size,
                    Place *place, Tree *tree)
{
  double all = 0, roots = 0;

  for (PetscInt k = 0; k < count; k++) {
    place[k].unknowns += (double)eliminated[k];
    *(parent[k] < 0 ? &all : &place[parent[k]].unknowns) += place[k].unknowns;
    tree->largest = PetscMax(tree->largest, size[k]);
  }
  for (PetscInt k = count - 1; k >= 0 && all > 0; k--) {
    double      *next = parent[k] < 0 ? &roots : &place[parent[k]].next;
    const double left = *next, width = place[k].unknowns / all;

    place[k].next = left;
    place[k].top  = parent[k] < 0 ? 0 : place[parent[k]].top + (double)size[parent[k]];
    *next += width;
    if (width * WIDTH >= 1 && tree->boxes < MOST_BOXES)
      tree->box[tree->boxes++] = (Box){left, width, place[k].top, eliminated[k], size[k]};
  }
}

PetscErrorCode TreeCreate(IS parents, IS eliminated, IS sizes, Tree *tree)
{
  const IS        sets[] = {parents, eliminated, sizes};
  const PetscInt *values[3];
  Place          *place;

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(parents, &tree->count));
  PetscCall(PetscCalloc1(tree->count, &place));
  PetscCall(PetscMalloc1(MOST_BOXES, &tree->box));
  for (int k = 0; k < 3; k++) PetscCall(ISGetIndices(sets[k], &values[k]));
  Arrange(tree->count, values[0], values[1], values[2], place, tree);
  for (int k = 0; k < 3; k++) PetscCall(ISRestoreIndices(sets[k], &values[k]));
  PetscCall(PetscFree(place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void TreeWrite(FILE *file, const Tree *tree)
{
  double depth = 1;

  for (int k = 0; k < tree->boxes; k++) depth = fmax(depth, tree->box[k].top + (double)tree->box[k].size);
  (void)fprintf(file,
                "<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"The fronts or levels\" stroke=\"#fff\" "
                "stroke-width=\".4\" fill=\"%s\">\n",
                WIDTH, HEIGHT, Colour(0));
  for (const Box *box = tree->box; box < tree->box + tree->boxes; box++) {
    const double size = (double)PetscMax(box->size, 1);

    (void)fprintf(file, "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" fill-opacity=\"%.2f\">",
                  WIDTH * box->left, HEIGHT * box->top / depth, WIDTH * box->width, HEIGHT * size / depth,
                  0.25 + 0.75 * (double)box->eliminated / size);
    (void)fprintf(file, "<title>%" PetscInt_FMT " of %" PetscInt_FMT "</title></rect>\n", box->eliminated, box->size);
  }
  (void)fputs("</svg>\n", file);
}
