/* The part of SUNDIALS 2 that bdf.c calls. The functions are those within CasADi's plugins, found when first needed. */

#include <stdlib.h>

typedef struct opaque *N_Vector;

enum { CV_BDF = 2, CV_NEWTON = 2, ONE_STEP = 2, PREC_LEFT = 1, CV_TSTOP_RETURN = 1 };
/* What a callback returns to have the step tried again, shorter. */
enum { RECOVERABLE = 1 };

/* Those that both solvers have. The first argument is the solver's memory, and a `void *` after it is a callback. */
#define SHARED_FUNCTIONS(X, solver, krylov) \
  X(void, solver##Free, void **) \
  X(int, solver##SStolerances, void *, double, double) \
  X(int, solver##SetUserData, void *, void *) \
  X(int, solver##SetErrHandlerFn, void *, void *, void *) \
  X(int, solver##SetStopTime, void *, double) \
  X(int, solver##GetCurrentStep, void *, double *) \
  X(int, solver##GetLastOrder, void *, int *) \
  X(int, solver##GetEstLocalErrors, void *, N_Vector) \
  X(int, solver##GetDky, void *, double, int, N_Vector) \
  X(int, krylov##SetPreconditioner, void *, void *, void *) \
  X(int, krylov##SetEpsLin, void *, double)

#define FUNCTIONS(X) \
  X(N_Vector, N_VNew_Serial, long) \
  X(void, N_VDestroy, N_Vector) \
  X(double *, N_VGetArrayPointer_Serial, N_Vector) \
  SHARED_FUNCTIONS(X, CVode, CVSpils) \
  X(void *, CVodeCreate, int, int) \
  X(int, CVodeInit, void *, void *, double, N_Vector) \
  X(int, CVodeReInit, void *, double, N_Vector) \
  X(int, CVode, void *, double, N_Vector, double *, int) \
  X(int, CVodeSetMaxStep, void *, double) \
  X(int, CVSpgmr, void *, int, int) \
  X(int, CVSpilsSetJacTimesVecFn, void *, void *) \
  SHARED_FUNCTIONS(X, IDA, IDASpils) \
  X(void *, IDACreate, void) \
  X(int, IDAInit, void *, void *, double, N_Vector, N_Vector) \
  X(int, IDAReInit, void *, double, N_Vector, N_Vector) \
  X(int, IDASolve, void *, double, double *, N_Vector, N_Vector, int) \
  X(int, IDASpgmr, void *, int)

#define DECLARE(result, name, ...) static result (*name)(__VA_ARGS__);
FUNCTIONS(DECLARE)

/* Returns whether `find` had the address of every function. */
EXPORT int sundials_link(void *(*find)(const char *)) {
#define LINK(result, name, ...) if (!(name = (result (*)(__VA_ARGS__))find(#name))) return 0;
  FUNCTIONS(LINK)
  return 1;
}

static double *values(N_Vector v) { return N_VGetArrayPointer_Serial(v); }
