/* What MAC_DEFINE does, in mac.h and in node_mac.h. */
#ifndef MAC_DEFINITION_H
#define MAC_DEFINITION_H

#define MAC_DEFINE(...)                                                             \
    static mac_state mac_own_state;                                                 \
    extern const mac_definition MAC_SYMBOL;                                         \
    const mac_definition MAC_SYMBOL = {__VA_ARGS__, .name = MAC_NAME,               \
                                       .fingerprint = MAC_FINGERPRINT,              \
                                       .state = &mac_own_state, .state_size = sizeof mac_own_state}

/* A build may set these: the `mac.policy` to answer to, less any folder; the C name; and what
 * `spatial-csma fingerprint` prints, by which a run notices stale firmware. */
#ifndef MAC_NAME
#define MAC_NAME __FILE__
#endif
#ifndef MAC_SYMBOL
#define MAC_SYMBOL the_mac
#endif
#ifndef MAC_FINGERPRINT
#define MAC_FINGERPRINT NULL
#endif

#endif
