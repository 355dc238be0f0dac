/* Keeping the largest entries of a sparse vector. */
#include "sparse/largest.h"

/* Moves the numbers above `pivot`, or with `inclusive` those not below it, to the front, and counts them. It has no
   branch to mispredict. */
static ALWAYS_INLINE PetscInt Partition(PetscInt count, PetscReal *numbers, PetscReal pivot, PetscBool inclusive)
{
  PetscInt front = 0;

  for (PetscInt p = 0; p < count; p++) {
    const PetscReal number = numbers[p];

    numbers[p]     = numbers[front];
    numbers[front] = number;
    front += inclusive ? !(number < pivot) : number > pivot;
  }
  return front;
}

PetscReal KthLargest(PetscInt count, PetscInt k, PetscReal *numbers)
{
  for (;;) {
    const PetscReal a = numbers[count / 4], b = numbers[count / 2], c = numbers[count - 1 - count / 4];
    const PetscReal pivot = PetscMax(PetscMin(a, b), PetscMin(PetscMax(a, b), c));
    PetscInt        front = Partition(count, numbers, pivot, PETSC_FALSE);

    if (front >= k) count = front;
    else {
      /* Only when the pivot is the largest must its equals be set apart to make progress. */
      if (front == 0) {
        front = Partition(count, numbers, pivot, PETSC_TRUE);
        if (front >= k) return pivot;
      }
      numbers += front;
      count -= front;
      k -= front;
    }
  }
}

PetscInt KeepLargest(PetscInt count, PetscInt limit, PetscInt *index, const PetscScalar *value, PetscReal *scratch)
{
  PetscInt kept = 0, ties = limit;

  if (limit < 0 || count <= limit) return count;
  if (limit == 0) return 0;
  for (PetscInt p = 0; p < count; p++) scratch[p] = PetscAbsScalar(value[index[p]]);
  const PetscReal least = KthLargest(count, limit, scratch);
  for (PetscInt p = 0; p < count; p++) ties -= scratch[p] > least;
  for (PetscInt p = 0; p < count; p++) {
    const PetscInt  j    = index[p];
    const PetscReal size = PetscAbsScalar(value[j]);
    const PetscInt  tie  = (size == least) & (ties > 0);

    index[kept] = j;
    kept += (size > least) | tie;
    ties -= tie;
  }
  return kept;
}

/* A short list is sorted by counting the smaller ones, which takes no branch and runs in vector registers. */
PetscErrorCode SortIndices(PetscInt count, PetscInt *index)
{
  enum {
    SHORT = 64,
    LANES = 8
  };
  PetscInt copy[SHORT + LANES];

  if (count > SHORT) return PetscSortInt(count, index);
  for (PetscInt p = 0; p < count; p++) copy[p] = index[p];
  for (PetscInt p = 0; p < LANES; p++) copy[count + p] = PETSC_INT_MAX;
  for (PetscInt first = 0; first < count; first += LANES) {
    PetscInt smaller[LANES] = {0};

    for (PetscInt q = 0; q < count; q++)
      for (PetscInt p = 0; p < LANES; p++) smaller[p] += copy[q] < copy[first + p];
    for (PetscInt p = 0; p < LANES; p++) index[smaller[p]] = copy[first + p];
  }
  return PETSC_SUCCESS;
}

/* The exponent of a float, which need not be asked of frexp(). */
static inline int Octave(PetscReal ratio)
{
  const float size = (float)PetscMin(PetscMax(ratio, 1.0), 2147483648.0);
  uint32_t    bits;

  memcpy(&bits, &size, sizeof(bits));
  return (int)((bits >> 23) - 127) & 31;
}

void SortByOctave(PetscInt count, PetscInt *index, const PetscScalar *value, PetscReal unit, PetscInt *scratch)
{
  const PetscReal inverse  = 1.0 / unit;
  PetscInt        next[32] = {0}, total = 0;
  int             highest = 0;

  for (PetscInt p = 0; p < count; p++) {
    const int octave = Octave(PetscAbsScalar(value[index[p]]) * inverse);

    scratch[p] = index[p];
    highest    = PetscMax(highest, octave);
    next[octave]++;
  }
  for (int octave = highest; octave >= 0; octave--) {
    total += next[octave];
    next[octave] = total - next[octave];
  }
  for (PetscInt p = 0; p < count; p++) index[next[Octave(PetscAbsScalar(value[scratch[p]]) * inverse)]++] = scratch[p];
}
