/* The public calls that describe errors, and the version. */
#include "pager/base/error.h"

const char *bough_strerror(int code)
{
    static const char *const words[] = {
        [BOUGH_OK] = "success",
        [BOUGH_NOT_FOUND] = "not found",
        [BOUGH_EXISTS] = "already exists",
        [BOUGH_CONFLICT] = "conflict",
        [BOUGH_BUSY] = "busy",
        [BOUGH_FULL] = "the store is full",
        [BOUGH_CORRUPT] = "the store is damaged",
        [BOUGH_IO] = "input/output error",
        [BOUGH_NO_MEMORY] = "out of memory",
        [BOUGH_INVALID] = "invalid argument",
        [BOUGH_MISUSE] = "not allowed on this handle",
        [BOUGH_TOO_BIG] = "too big for a concurrent transaction",
        [BOUGH_NOT_A_STORE] = "not a Bough store",
        [BOUGH_INCOMPATIBLE] = "needs a newer version of Bough",
        [BOUGH_PRUNED] = "the history was pruned",
        [BOUGH_UNCOMMITTED] = "uncommitted changes",
        [BOUGH_CANCELLED] = "cancelled",
    };
    return code >= 0 && (size_t)code < sizeof words / sizeof *words ? words[code] : "unknown error";
}

const char *bough_errmsg(void)
{
    return error_message();
}

const char *bough_version(void)
{
    return BOUGH_VERSION;
}
