/* libFuzzer's entry to the file readers. The first bytes of an input choose the format, as they do for a user's
   file. */
#include "solve_files.h"
#include <sanitizer/lsan_interface.h>
#include <stdint.h>

/* The length of the right-hand sides among the seeds. */
enum {
  RHS_LENGTH = 3
};

static void Require(bool condition)
{
  if (!condition) abort();
}

static void CheckRows(const Rows *rows)
{
  Properties properties;

  Require(rows->order > 0 && !RowsGetProperties(rows, &properties));
  for (PetscInt i = 0; i < rows->order; i++) {
    for (PetscInt k = rows->start[i], previous = -1; k < rows->start[i + 1]; previous = rows->columns[k++])
      Require(rows->columns[k] > previous && rows->columns[k] < rows->order &&
              !PetscIsInfOrNanReal(PetscRealPart(rows->values[k])));
  }
}

/* A file is refused on purpose and by name, or else gives a sound matrix and a finite right-hand side. */
static void Read(const uint8_t *data, size_t size, PetscInt order, Choices choices)
{
  Reading         reading;
  const Contents *contents = &reading.contents;

  Require(!ReadWithChoices(data, size, order, choices, &reading));
  if (reading.refusal[0]) Require(!strncmp(reading.refusal, "f:", 2) || !strncmp(reading.refusal, "f,", 2));
  else {
    Require(contents->origin.format);
    if (!order) CheckRows(&reading.rows);
    for (PetscInt i = 0; contents->rhs && i < contents->order; i++)
      Require(!PetscIsInfOrNanReal(PetscRealPart(contents->rhs[i])));
  }
  Require(!ReadingClear(&reading));
}

/* libFuzzer keeps the signals, and what MPI allocates once is no leak of the readers. */
int LLVMFuzzerInitialize(int *argc, char ***argv)
{
  __lsan_disable();
  Require(!PetscOptionsSetValue(NULL, "-no_signal_handler", NULL) && !PetscInitializeNoArguments());
  __lsan_enable();
  return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  const Choices choices = {
    .triangle = (Triangle)(size % 4), .scalar = (ScalarType)(size % SCALAR_TYPES), .system = (PetscInt)(size % 3)};

  Read(data, size, 0, (Choices){0});
  Read(data, size, 0, choices);
  Read(data, size, RHS_LENGTH, (Choices){.system = choices.system});
  return 0;
}
