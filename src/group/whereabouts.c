#include "rbnsd/whereabouts.h"

#include "rbnsd/kafka.h"

Whereabouts whereabouts_of_claim(const Value *roster, Text id)
{
    // Until the group has settled on a partitioner, every claim is where both would put it.
    bool is_crc32 = text_is(value_text(value_get(roster, "partitioner")), "crc32");
    Partitioner partitioner = is_crc32 ? PARTITIONER_CRC32 : PARTITIONER_MURMUR2;
    return roster_find(roster, partition_of(partitioner, id, roster_partitions(roster)));
}
