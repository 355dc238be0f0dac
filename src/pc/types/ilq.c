/* The type ilq: its options, defaults and manual page. */
#include "methods/ilq/ilq.h"
#include "pc/type.h"

static void SetDefaults(Settings *settings, void *parameters)
{
  settings->options.factor = IlqFactor;
}

/*MC
  PCILQ - Incomplete LQ factorization, by Gram-Schmidt on the rows with dropping

  Level: intermediate

  Notes:
  L is an incomplete Cholesky factor of A A^H, and the preconditioner is A^H (L L^H)^-1. It needs no diagonal and no
  pivoting, and exists for every nonsingular matrix, but the condition number that it has to reduce is the square of
  that of A. See docs/ilq-adi.md.

.seealso: `PCILUTP`, `PCROBUST`
M*/
PetscErrorCode PCCreate_ILQ(PC pc)
{
  static const TypeInfo type = {
    .name = PCILQ, .title = "incomplete LQ", .takes = TAKES_ALL, .set_defaults = SetDefaults};

  return PCCreateFromType(pc, &type);
}
