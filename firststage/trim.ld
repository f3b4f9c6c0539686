/*
 * Keeps code that /init never runs out of it. Debian's archives have no section for each function,
 * so one reference brings in a whole file. A symbol defined here is not looked up in them.
 */

/* musl lets a static program bring its allocator. firststage/heap.h says why this one does. */
EXTERN(heap_alloc)
malloc = heap_alloc;
calloc = heap_alloc_zeroed;
realloc = heap_resize;
free = heap_free;

/* /init reads the clock too seldom to win back the page faults of the kernel's vDSO. */
EXTERN(trim_no_vdso)
__vdsosym = trim_no_vdso;

/* mbedTLS's bignum code shares a file with a TLS helper, which refers to MD2, MD4, MD5 and RIPEMD. */
mbedtls_md_clone = abort;
mbedtls_md_finish = abort;
mbedtls_md_free = abort;
mbedtls_md_get_size = abort;
mbedtls_md_get_type = abort;
mbedtls_md_hmac_reset = abort;
mbedtls_md_init = abort;
mbedtls_md_setup = abort;
mbedtls_md_starts = abort;
mbedtls_md_update = abort;

/* Its files also hold code for dates, and for numbers in text files. */
gmtime_r = abort;
fgets = abort;

/* fnmatch refers to Unicode's tables. In the C locale, these give the same answers. */
iswalpha = isalpha;
iswpunct = ispunct;
towlower = tolower;
towupper = toupper;

/* printf refers to arm64's software long double, and /init prints no floating point. */
__addtf3 = abort;
__extenddftf2 = abort;
__multf3 = abort;
__subtf3 = abort;

/* Nothing unwinds the stack. */
SECTIONS { /DISCARD/ : { *(.eh_frame) } } INSERT AFTER .text;
