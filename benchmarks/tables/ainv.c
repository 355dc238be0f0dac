/* Benzi and Tuma's claims for AINV, on matrices of theirs, and Chow's table 4.4 on other inverse factors. */
#include "driver.h"

#define AINV "-pc_type ainv -pc_ainv_published "

/* Gives the steps of GMRES(20), and the entries of the preconditioner over those of A. */
static PetscErrorCode Measure(Mat A, const char *options, PetscReal droptol, PetscInt *steps, PetscReal *fill)
{
  char dropping[64] = "";
  KSP  ksp;
  PC   pc;

  PetscFunctionBeginUser;
  if (droptol > 0.0) (void)snprintf(dropping, sizeof(dropping), "-pc_ainv_droptol %g", (double)droptol);
  PetscCall(KSPCreateWithOptions(A, &ksp, "-ksp_type fgmres -ksp_gmres_restart 20 -ksp_rtol 1e-8 -ksp_max_it 500 %s %s",
                                 options, dropping));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetUp(pc));
  PetscCall(RobustPCGetStatistic(pc, ROBUSTPC_STATISTIC_FILL, fill));
  if (steps) PetscCall(CountSteps(ksp, SYSTEM_ONES, steps));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintMeasured(Mat A, const char *options, PetscReal droptol)
{
  PetscInt  steps;
  PetscReal fill;

  PetscFunctionBeginUser;
  PetscCall(Measure(A, options, droptol, &steps, &fill));
  if (steps == NOT_SOLVED) printf(" † at %.2f |", (double)fill);
  else printf(" %" PetscInt_FMT " at %.2f |", steps, (double)fill);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define NATURAL        AINV "-pc_ainv_shift_type inblocks "
#define MINIMUM_DEGREE NATURAL "-pc_ainv_ordering qmd"

/* The smallest drop tolerance, in steps of 10%, at which the factors have no more entries than A. */
static PetscErrorCode FindEqualFill(Mat A, const char *options, PetscReal *droptol)
{
  const PetscReal largest = 4.0, smallest = 1e-3, ratio = 0.9;
  PetscReal       fill = 0.0;

  PetscFunctionBeginUser;
  for (*droptol = largest; *droptol > smallest; *droptol *= ratio) {
    PetscCall(Measure(A, options, ratio * *droptol, NULL, &fill));
    if (fill > 1.0) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintClaims(void)
{
  const char *const names[] = {"add20",    "fs_541_4", "hor_131",  "jpwh_991", "orsirr_1", "orsirr_2",
                               "orsreg_1", "pores_2",  "raefsky1", "saylr4",   "sherman1", "sherman3",
                               "sherman4", "sherman5", "watt_1",   "watt_2"};

  PetscFunctionBeginUser;
  PetscCall(TableBegin("Steps, at a fill",
                       "Matrix | droptol | ILU(0) | AINV | AINV, minimum degree | the same, at its own droptol"));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(names); k++) {
    PetscReal droptol, largest;
    Mat       A;
    Vec       maxima;

    PetscCall(PaperMatrixLoad(names[k], &A));
    if (!A) continue;
    PetscCall(MatCreateVecs(A, NULL, &maxima));
    PetscCall(MatGetRowMaxAbs(A, maxima, NULL));
    PetscCall(VecNorm(maxima, NORM_INFINITY, &largest));
    PetscCall(VecDestroy(&maxima));
    PetscCall(MatScale(A, 1.0 / largest));
    PetscCall(FindEqualFill(A, NATURAL, &droptol));
    PetscCall(TableRowBegin("%s | %.2g", names[k], (double)droptol));
    PetscCall(
      PrintMeasured(A, "-pc_type ilutp -pc_ilutp_published -pc_ilutp_levels 0 -pc_ilutp_shift_type inblocks", 0.0));
    PetscCall(PrintMeasured(A, NATURAL, droptol));
    PetscCall(PrintMeasured(A, MINIMUM_DEGREE, droptol));
    PetscCall(FindEqualFill(A, MINIMUM_DEGREE, &droptol));
    PetscCall(PrintMeasured(A, MINIMUM_DEGREE, droptol));
    PetscCall(TableRowEnd());
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintTable44(void)
{
  const struct {
    const char *label, *options;
    PetscInt    steps;
  } lines[] = {
    {"FSAI", "fsai", 116},
    {"bordering, 4 steps", "bordering -pc_ainv_lfil 3 -pc_ainv_steps 4", 76},
    {"bordering, 3 steps", "bordering -pc_ainv_lfil 3 -pc_ainv_steps 3", 92},
    {"bordering, 2 steps", "bordering -pc_ainv_lfil 3 -pc_ainv_steps 2", 106},
  };
  Mat A;
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(PaperMatrixLoad("orsirr_1", &A));
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TableBegin("Table 4.4: FSAI and bordering on orsirr_1", "Method | steps"));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(lines); k++) {
    PetscCall(TableRowBegin("%s", lines[k].label));
    PetscCall(KSPCreateWithOptions(A, &ksp,
                                   "-ksp_type fgmres -ksp_gmres_restart 60 -ksp_rtol 1e-5 -ksp_max_it 500 " AINV
                                   "-pc_ainv_droptol 0 -pc_ainv_method %s",
                                   lines[k].options));
    PetscCall(TableSolve(&ksp, SYSTEM_ONES, lines[k].steps));
    PetscCall(TableRowEnd());
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintTables(void)
{
  PetscFunctionBeginUser;
  PetscCall(PrintClaims());
  PetscCall(PrintTable44());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TablesMain(argc, argv, PrintTables);
}
