/* The formats of C99 for every printf. newlib's small one lacks ll, z, j, t, hh and %a, and then
 * takes the wrong arguments. The linker's --wrap leads calls here; newlib still does the rest. */
#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

typedef int printer(struct _reent *context, FILE *file, const char *format, va_list arguments);
printer __real__vfprintf_r, __real__svfprintf_r;

typedef struct {
    printer *print;
    struct _reent *context;
    FILE *file;
    int count; /* negative after an error */
} output;

typedef struct {
    char flags[6], letter;
    int width, precision; /* the precision is negative if there is none */
    int bits;             /* of an integer */
} conversion;

/* "%*s" of an empty text makes a run of spaces, and "%.*d" of 0 one of zeros. */
static void put(output *out, const char *format, ...)
{
    if (out->count < 0) return;
    va_list arguments;
    va_start(arguments, format);
    const int more = out->print(out->context, out->file, format, arguments);
    va_end(arguments);
    out->count = more < 0 ? more : out->count + more;
}

static bool has(const conversion *how, char flag) { return strchr(how->flags, flag) != NULL; }

static void add_flag(conversion *how, char flag)
{
    if (!has(how, flag)) how->flags[strlen(how->flags)] = flag;
}

static int read_number(const char **at, va_list *arguments)
{
    if (**at == '*') return ++*at, va_arg(*arguments, int);
    int number = 0;
    while (**at >= '0' && **at <= '9') number = 10 * number + *(*at)++ - '0';
    return number;
}

static conversion read_conversion(const char **at, va_list *arguments)
{
    conversion how = {.precision = -1, .bits = 32};
    for (; **at && strchr("-+ #0'", **at); ++*at) {
        if (**at != '\'') add_flag(&how, **at); /* the C locale groups no digits */
    }
    if ((how.width = read_number(at, arguments)) < 0) {
        add_flag(&how, '-');
        how.width = -how.width;
    }
    if (**at == '.') {
        ++*at;
        how.precision = read_number(at, arguments);
    }
    for (; **at && strchr("hljztL", **at); ++*at) {
        if (**at == 'h') how.bits /= 2;
        if (**at == 'j' || (**at == 'l' && (*at)[-1] == 'l')) how.bits = 64;
    }
    how.letter = **at;
    return how;
}

static const char *sign_of(const conversion *how, bool is_negative)
{
    return is_negative ? "-" : has(how, '+') ? "+" : has(how, ' ') ? " " : "";
}

/* Puts all that precedes `size` characters of a number. Returns how many spaces follow them. */
static int begin_field(output *out, const conversion *how, const char *sign, const char *base,
                       int size, bool may_fill)
{
    size += (int)(strlen(sign) + strlen(base));
    const int room = how->width > size ? how->width - size : 0;
    const bool is_left = has(how, '-'), fills = may_fill && has(how, '0') && !is_left;
    put(out, "%*s%s%s%.*d", is_left || fills ? 0 : room, "", sign, base, fills ? room : 0, 0);
    return is_left ? room : 0;
}

/* Backwards from `end`, and none for zero. */
static char *digits_of(uint64_t number, unsigned base, bool is_upper, char *end)
{
    const char *const digits = is_upper ? "0123456789ABCDEF" : "0123456789abcdef";
    for (*end = '\0'; number; number /= base) *--end = digits[number % base];
    return end;
}

static void put_integer(output *out, const conversion *how, uint64_t number)
{
    const char letter = how->letter;
    const uint64_t mask = UINT64_MAX >> (64 - how->bits);
    const bool is_signed = letter == 'd' || letter == 'i';
    const bool is_negative = is_signed && (number & mask) > mask / 2;
    const unsigned base = letter == 'o' ? 8 : letter == 'x' || letter == 'X' ? 16 : 10;
    char room[23];
    const char *digits = digits_of((is_negative ? -number : number) & mask, base, letter == 'X',
                                   room + sizeof room - 1);
    const int size = (int)strlen(digits), least = how->precision < 0 ? 1 : how->precision;
    const int zeros = least > size ? least - size : base == 8 && has(how, '#');
    const char *mark = base != 16 || !has(how, '#') || !size ? "" : letter == 'X' ? "0X" : "0x";
    const char *sign = is_signed ? sign_of(how, is_negative) : "";
    const int after = begin_field(out, how, sign, mark, zeros + size, how->precision < 0);
    put(out, "%.*d%s%*s", zeros, 0, digits, after, "");
}

static void put_hexadecimal(output *out, const conversion *how, double number)
{
    enum { PLACES = 13, LEAST_EXPONENT = -1022 };
    const int exponent = isnormal(number) ? ilogb(number) : number == 0 ? 0 : LEAST_EXPONENT;
    int places = how->precision < 0 || how->precision > PLACES ? PLACES : how->precision;
    uint64_t value = (uint64_t)rint(scalbn(fabs(number), 4 * places - exponent));
    for (; how->precision < 0 && places && value % 16 == 0; places--) value /= 16;
    const bool is_upper = how->letter == 'A';
    char room[PLACES + 3];
    /* A digit in front, which is then skipped, keeps the leading zeros. */
    const char *digits =
        digits_of(value | (uint64_t)16 << 4 * places, 16, is_upper, room + sizeof room - 1) + 1;
    const char *point = places || has(how, '#') ? "." : "";
    const int zeros = how->precision > PLACES ? how->precision - PLACES : 0;
    int size = (int)strlen("1p+0") + (int)strlen(point) + places + zeros;
    for (int rest = exponent; (rest /= 10);) size++;
    const int after =
        begin_field(out, how, sign_of(how, signbit(number)), is_upper ? "0X" : "0x", size, true);
    put(out, "%c%s%s%.*d", digits[0], point, digits + 1, zeros, 0);
    put(out, "%c%+d%*s", is_upper ? 'P' : 'p', exponent, after, "");
}

/* False for what it does not know, whose argument cannot even be skipped. */
static bool convert(output *out, const conversion *how, bool is_wide, va_list *arguments)
{
    const char letter = how->letter;
    const int width = how->width, precision = how->precision;
    if (!letter || !how->bits) return false;
    char format[11] = "%"; /* the same conversion, for newlib */
    char *const its_letter = strchr(strcat(strcat(format, how->flags), "*.*"), '\0');
    *its_letter = letter;
    if (strchr("diouxX", letter)) {
        put_integer(out, how,
                    how->bits == 64 ? va_arg(*arguments, uint64_t) : va_arg(*arguments, unsigned));
    } else if (strchr("aAeEfFgG", letter)) {
        const double number = va_arg(*arguments, double);
        /* newlib's %F prints stray memory. It differs from %f only in INF and NAN. */
        if (letter == 'F') *its_letter = 'f';
        if (!isfinite(number)) *its_letter = letter < 'a' ? 'E' : 'e';
        if (strchr("aA", *its_letter)) put_hexadecimal(out, how, number);
        else put(out, format, width, precision, number);
    } else if (letter == 'c') {
        put(out, format, width, -1, va_arg(*arguments, int));
    } else if (letter == 'p' || (letter == 's' && !is_wide)) {
        put(out, format, width, precision, va_arg(*arguments, void *));
    } else if (letter == 'n') {
        /* The low bytes come first. */
        memcpy(va_arg(*arguments, void *), &(int64_t){out->count}, (size_t)how->bits / 8);
    } else if (letter == '%') {
        put(out, "%%");
    } else {
        return false;
    }
    return true;
}

static int print_all(output out, const char *format, va_list given)
{
    va_list arguments;
    va_copy(arguments, given);
    for (const char *start; (start = strchr(format, '%')); format++) {
        put(&out, "%.*s", (int)(start - format), format);
        format = start + 1;
        const conversion how = read_conversion(&format, &arguments);
        if (!convert(&out, &how, format[-1] == 'l', &arguments)) {
            format = start;
            break;
        }
    }
    va_end(arguments);
    put(&out, "%s", format);
    return out.count;
}

int __wrap__vfprintf_r(struct _reent *context, FILE *file, const char *format, va_list arguments)
{
    return print_all((output){__real__vfprintf_r, context, file, 0}, format, arguments);
}

int __wrap__svfprintf_r(struct _reent *context, FILE *file, const char *format, va_list arguments)
{
    return print_all((output){__real__svfprintf_r, context, file, 0}, format, arguments);
}

/* It shares a file of newlib with _vfprintf_r, and the linker wraps no call within a file. */
int __wrap_vfprintf(FILE *file, const char *format, va_list arguments)
{
    return __wrap__vfprintf_r(_REENT, file, format, arguments);
}
