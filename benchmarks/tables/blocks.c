/* Chow's tables 6.6 and 6.8: pairs of a global and a local method on SHERMAN1, in blocks of 100. */
#include "driver.h"

enum {
  X = NOT_SOLVED
};

#define UNPREPARED(prefix) "-" prefix "_scaling none -" prefix "_matching off -" prefix "_ordering natural "

/* Each @ stands for the prefix of the local solver. */
static const struct {
  const char *label, *options;
  PetscInt    steps[5];
} relaxed[] = {
  {"LP_INVERSE", "-@pc_type lu", {88, 40, 17, 24, 13}},
  {"LP_RILUK(0,0)", "-@pc_type ilu", {93, 71, 53, 402, 48}},
  {"LP_RILUK(1,0)", "-@pc_type ilu -@pc_factor_levels 1", {89, 43, 24, 41, 20}},
  {"LP_ILUT(2,0)",
   UNPREPARED("@pc_ilutp") "-@pc_type ilutp -@pc_ilutp_lfil 2 -@pc_ilutp_droptol 0",
   {85, 63, 46, 319, 44}},
  {"LP_TRIDIAG",
   "-@pc_type btif -@pc_btif_block_size 100 -@pc_btif_bandwidth 1 -@pc_btif_implicit",
   {138, 115, 98, X, 99}},
  {"LP_SOR(1,1)", "-@pc_type sor -@pc_sor_forward", {X, 541, X, X, 491}},
  {"LP_SSOR(1,1)", "-@pc_type sor", {508, 408, 395, X, 411}},
  {"LP_GMRES(150,0.1)", "-@ksp_type gmres -@ksp_gmres_restart 150 -@ksp_rtol 0.1 -@pc_type none", {91, 45, 21, 36, 19}},
  {"LP_APINVS(5)",
   UNPREPARED("@pc_mrspai") "-@pc_type mrspai -@pc_mrspai_lfil 5 -@pc_mrspai_dropping direction -@pc_mrspai_inner mr",
   {108, 70, 57, 274, 56}},
  {"LP_APINV0", UNPREPARED("@pc_mrspai") "-@pc_type mrspai -@pc_mrspai_method least_squares", {171, 130, 122, X, 121}},
};

static const struct {
  const char *label, *options;
  PetscInt    steps;
} factored[] = {
  {"LP_INVERSE", "-pc_btif_droptol 0 -pc_btif_lfil -1", 1},
  {"LP_DIAG", "-pc_btif_inverse diagonal", X},
  {"LP_APINV0", "-pc_btif_inverse least_squares", 123},
  {"LP_APINVS(5)", "-pc_btif_droptol 0 -pc_btif_lfil 4 -pc_btif_sweeps 3", 64},
  {"LP_APINVS(10)", "-pc_btif_droptol 0 -pc_btif_lfil 9 -pc_btif_sweeps 3", 33},
};

static PetscErrorCode Solve(Mat A, const char *global, const char *prefix, const char *local, PetscInt paper)
{
  char options[1024] = "";
  KSP  ksp;

  PetscFunctionBeginUser;
  for (const char *c = local; *c; c++)
    PetscCall(PetscStrlcat(options, *c == '@' ? prefix : (char[]){*c, 0}, sizeof(options)));
  PetscCall(KSPCreateWithOptions(A, &ksp, "-ksp_type fgmres -ksp_gmres_restart 20 -ksp_rtol 1e-8 -ksp_max_it 600 %s %s",
                                 global, options));
  PetscCall(TableSolve(&ksp, SYSTEM_ONES, paper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tables(void)
{
  char global[256];
  Mat  A;

  PetscFunctionBeginUser;
  PetscCall(PaperMatrixLoad("sherman1", &A));
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TableBegin("Table 6.6: steps with block relaxation",
                       "Local | BJacobi | BSOR(1,1) | BSOR(1,3) | BSSOR(1,1) | BSSOR(1,3)"));
  for (size_t row = 0; row < PETSC_STATIC_ARRAY_LENGTH(relaxed); row++) {
    PetscCall(TableRowBegin("%s", relaxed[row].label));
    PetscCall(Solve(A, "-pc_type bjacobi -pc_bjacobi_blocks 10", "sub_", relaxed[row].options, relaxed[row].steps[0]));
    for (int k = 0; k < 4; k++) {
      PetscCall(PetscSNPrintf(
        global, sizeof(global),
        UNPREPARED("pc_bsor") "-pc_type bsor -pc_bsor_block_size 100 -pc_bsor_sweep %s -pc_bsor_iterations %d",
        k < 2 ? "forward" : "symmetric", k % 2 ? 3 : 1));
      PetscCall(Solve(A, global, "bsor_sub_", relaxed[row].options, relaxed[row].steps[k + 1]));
    }
    PetscCall(TableRowEnd());
  }
  PetscCall(TableBegin("Table 6.8: steps with the block tridiagonal factorization", "Local | BTIF"));
  for (size_t row = 0; row < PETSC_STATIC_ARRAY_LENGTH(factored); row++) {
    PetscCall(TableRowBegin("%s", factored[row].label));
    PetscCall(Solve(A, UNPREPARED("pc_btif") "-pc_type btif -pc_btif_block_size 100", "", factored[row].options,
                    factored[row].steps));
    PetscCall(TableRowEnd());
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TablesMain(argc, argv, Tables);
}
