/* The type adi: its options, defaults and manual page. */
#include "methods/adi/adi.h"
#include "pc/type.h"

static const Option options[] = {
  {"directions", "Most directions of the grid; they are the distances from the diagonal whose entries weigh most",
   "RobustPCADISetDirections", INT_IN(AdiParameters, directions, 1, ADI_MOST_DIRECTIONS)},
  {"steps",
   "Steps in one application; more pay where the directions commute, as with constant coefficients on a rectangle",
   "RobustPCADISetSteps", INT_IN(AdiParameters, steps, 1, 1e6)},
  {"shift",
   "The shift of every step, relative to the diagonal; 0 takes a geometric sequence that suits the length of the lines",
   "RobustPCADISetShift", REAL_IN(AdiParameters, shift, 0, UNBOUNDED)},
  {0},
};

OPTION_ACCESSORS(RobustPCADI, Directions, PetscInt);
OPTION_ACCESSORS(RobustPCADI, Steps, PetscInt);
OPTION_ACCESSORS(RobustPCADI, Shift, PetscReal);

static void SetDefaults(Settings *settings, void *parameters)
{
  *(AdiParameters *)parameters = (AdiParameters){.directions = 3, .steps = 1};
  settings->options.factor     = AdiFactor;
  strcpy(settings->options.preparation.ordering, MATORDERINGNATURAL);
}

/*MC
  PCADI - Alternating direction implicit steps, for a matrix on a structured grid in its natural order

  Level: intermediate

  Note:
  It finds the directions of the grid from the matrix, and solves along the lines of each in turn. See docs/ilq-adi.md.

.seealso: `PCBSOR`, `PCBTIF`
M*/
PetscErrorCode PCCreate_ADI(PC pc)
{
  static const TypeInfo type = {
    .name           = PCADI,
    .title          = "alternating direction implicit steps",
    .takes          = TAKES_ALL & ~(TAKES_DROPTOL | TAKES_LFIL),
    .options        = options,
    .parameter_size = sizeof(AdiParameters),
    .set_defaults   = SetDefaults,
    .remedy         = "try a larger -pc_adi_shift, -pc_adi_steps 1, or -pc_type robust",
  };

  return PCCreateFromType(pc, &type);
}
