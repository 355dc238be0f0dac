/* PCFRONTAL: the selector with the direct factorization alone. */
#include "pc/type.h"

/* clang-format off */
static const Option options[] = {
  {"max_memory", "Most megabytes that a rank's factorization may take, or it is refused; -1 is what the machine has "
   "free",
   "RobustPCFrontalSetMaxMemory", REAL_IN(SelectorOptions, max_memory, -1, UNBOUNDED)},
  {0}
};
/* clang-format on */

OPTION_ACCESSORS(RobustPCFrontal, MaxMemory, PetscReal);

static void SetDefaults(Settings *settings, void *parameters)
{
  settings->options.controls.droptol            = 1e-4;
  settings->options.controls.precision          = ROBUSTPC_PRECISION_AUTO;
  settings->options.controls.guard.shift_amount = 1.0;
  settings->sharing.parallel                    = ROBUSTPC_PARALLEL_AUTO;
  *(SelectorOptions *)parameters                = (SelectorOptions){.max_fill = AUTO, .max_memory = AUTO};
}

static PetscErrorCode Advise(PC pc, RobustPCVerdict verdict, char *advice, size_t size)
{
  const char *prefix = ((PetscObject)pc)->prefix ? ((PetscObject)pc)->prefix : "";

  PetscFunctionBegin;
  if (verdict == ROBUSTPC_VERDICT_OVER_BUDGET)
    (void)snprintf(
      advice, size,
      "the factors need %.0f MB; raise -%spc_frontal_droptol or -%spc_frontal_max_memory, or try -%spc_type robust",
      ceil(1e-6 * (double)ContextOf(pc)->diagnosis.bytes_needed), prefix, prefix, prefix);
  else if (verdict == ROBUSTPC_VERDICT_STABLE)
    (void)snprintf(advice, size, "for fewer steps, try -%spc_frontal_droptol 0 -%spc_frontal_precision double", prefix,
                   prefix);
  else
    (void)snprintf(advice, size,
                   "the matrix is singular, or nearly so; a consistent system is still solved, and best with its null "
                   "space attached");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const TypeInfo type = {
  .name           = PCFRONTAL,
  .title          = "multifrontal LU or LDL^T in dense blocks",
  .takes          = (TAKES_ALL & ~TAKES_LFIL) | TAKES_THREADS,
  .options        = options,
  .parameter_size = sizeof(SelectorOptions),
  .set_defaults   = SetDefaults,
  .scope          = SELECT_DIRECT,
  .advise         = Advise,
};

/*MC
   PCFRONTAL - A multifrontal LU or L D L^T factorization, in single precision and with tiles of low rank where those
   serve

   Level: beginner

   Notes:
   It finds symmetry by itself, also where rows differ in sign or scale. The factors are nearly exact, so a Krylov
   method needs a few steps.
   With -pc_frontal_droptol 0 -pc_frontal_precision double they are those of a direct solver.

   References:
+  * - I. Duff and J. Reid, The multifrontal solution of indefinite sparse symmetric linear equations, 1983.
-  * - P. Amestoy and others, Improving multifrontal methods by means of block low-rank representations, 2015.

.seealso: `PCROBUST`, `PCLU`, `PCCHOLESKY`, `RobustPCGetInertia()`, `RobustPCViewDiagnosis()`
M*/
PetscErrorCode PCCreate_Frontal(PC pc)
{
  return PCCreateFromType(pc, &type);
}
