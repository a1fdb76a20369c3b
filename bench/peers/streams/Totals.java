// The Kafka Streams peer: keeps each claim's totals in RocksDB and publishes them, exactly once.
// It keeps no history, so it takes events in the order of arrival, and it scores nothing.
//
//     java Totals BROKER PREFIX STATE_FOLDER [PROPERTY=VALUE...]

import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.time.LocalDate;
import java.util.Properties;
import org.apache.kafka.common.serialization.Serde;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.errors.StreamsUncaughtExceptionHandler.StreamThreadExceptionResponse;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.Materialized;
import org.apache.kafka.streams.kstream.Produced;
import org.apache.kafka.streams.state.Stores;
import org.msgpack.core.MessageBufferPacker;
import org.msgpack.core.MessagePack;
import org.msgpack.core.MessageUnpacker;
import org.msgpack.core.buffer.ArrayBufferInput;

public final class Totals {
    private static final int DECIMALS = 4;

    // Both own buffers that are too large to make for each message.
    private static final ThreadLocal<MessageUnpacker> UNPACKER =
        ThreadLocal.withInitial(() -> MessagePack.newDefaultUnpacker(new byte[0]));
    private static final ThreadLocal<MessageBufferPacker> PACKER =
        ThreadLocal.withInitial(MessagePack::newDefaultBufferPacker);

    record Event(String type, int day, long amount) {
        static Event decode(byte[] bytes) {
            try {
                MessageUnpacker in = UNPACKER.get();
                in.reset(new ArrayBufferInput(bytes));
                String type = "";
                int day = 0;
                long amount = 0;
                for (int fields = in.unpackMapHeader(); fields > 0; fields--) {
                    switch (in.unpackString()) {
                        case "type" -> type = in.unpackString();
                        case "date" -> day = dayOf(in.unpackString());
                        case "amount" ->
                            amount = new BigDecimal(in.unpackString()).movePointRight(DECIMALS).longValueExact();
                        default -> in.skipValue();
                    }
                }
                return new Event(type, day, amount);
            } catch (IOException cause) {
                throw new UncheckedIOException(cause);
            }
        }

        // Several times as fast as LocalDate.parse.
        private static int dayOf(String date) {
            return (int) LocalDate.of(Integer.parseInt(date, 0, 4, 10), Integer.parseInt(date, 5, 7, 10),
                                      Integer.parseInt(date, 8, 10, 10)).toEpochDay();
        }
    }

    static final class Claim {
        private static final int BYTES = 3 * Long.BYTES + Integer.BYTES + 1;

        long paid, recovered, caseReserve;
        int day;
        boolean closed;

        Claim apply(Event event) {
            day = Math.max(day, event.day());
            switch (event.type()) {
                case "payment" -> {
                    paid += event.amount();
                    caseReserve -= Math.max(0, Math.min(caseReserve, event.amount()));
                }
                case "recovery" -> recovered += event.amount();
                case "estimate" -> caseReserve = event.amount();
                case "report", "reopen" -> closed = false;
                case "close" -> {
                    closed = true;
                    caseReserve = 0;
                }
                default -> { }
            }
            return this;
        }

        byte[] save() {
            return ByteBuffer.allocate(BYTES).putLong(paid).putLong(recovered).putLong(caseReserve).putInt(day)
                .put((byte) (closed ? 1 : 0)).array();
        }

        static Claim load(byte[] bytes) {
            ByteBuffer in = ByteBuffer.wrap(bytes);
            Claim claim = new Claim();
            claim.paid = in.getLong();
            claim.recovered = in.getLong();
            claim.caseReserve = in.getLong();
            claim.day = in.getInt();
            claim.closed = in.get() != 0;
            return claim;
        }

        byte[] message(String id) {
            try {
                MessageBufferPacker out = PACKER.get();
                out.clear();
                out.packMapHeader(6)
                    .packString("claim_id").packString(id)
                    .packString("as_of").packString(LocalDate.ofEpochDay(day).toString())
                    .packString("status").packString(closed ? "closed" : "open")
                    .packString("paid").packString(money(paid))
                    .packString("recovered").packString(money(recovered))
                    .packString("case_reserve").packString(money(caseReserve));
                return out.toByteArray();
            } catch (IOException cause) {
                throw new UncheckedIOException(cause);
            }
        }

        private static String money(long amount) {
            return BigDecimal.valueOf(amount, DECIMALS).toPlainString();
        }
    }

    private static Properties settings(String[] arguments) {
        Properties settings = new Properties();
        settings.put("bootstrap.servers", arguments[0]);
        settings.put("application.id", arguments[1]);
        settings.put("state.dir", arguments[2]);
        settings.put("processing.guarantee", "exactly_once_v2");
        settings.put("num.stream.threads", Runtime.getRuntime().availableProcessors());
        settings.put("commit.interval.ms", 500);
        settings.put("statestore.cache.max.bytes", 64 << 20);
        settings.put("consumer.max.poll.records", 5000);
        settings.put("producer.compression.type", "lz4");
        settings.put("producer.batch.size", 256 << 10);
        for (int i = 3; i < arguments.length; i++) {
            String[] pair = arguments[i].split("=", 2);
            settings.put(pair[0], pair[1]);
        }
        return settings;
    }

    public static void main(String[] arguments) {
        String prefix = arguments[1];
        Serde<Claim> stored = Serdes.serdeFrom((topic, claim) -> claim == null ? null : claim.save(),
                                               (topic, bytes) -> bytes == null ? null : Claim.load(bytes));
        StreamsBuilder builder = new StreamsBuilder();
        builder.stream(prefix + ".events", Consumed.with(Serdes.String(), Serdes.ByteArray()))
            .groupByKey()
            .aggregate(Claim::new, (id, bytes, claim) -> claim.apply(Event.decode(bytes)),
                       Materialized.<String, Claim>as(Stores.persistentTimestampedKeyValueStore("claims"))
                           .withKeySerde(Serdes.String())
                           .withValueSerde(stored))
            .toStream()
            .mapValues((id, claim) -> claim.message(id))
            .to(prefix + ".reserves", Produced.with(Serdes.String(), Serdes.ByteArray()));

        KafkaStreams streams = new KafkaStreams(builder.build(), settings(arguments));
        streams.setUncaughtExceptionHandler(cause -> StreamThreadExceptionResponse.SHUTDOWN_CLIENT);
        Runtime.getRuntime().addShutdownHook(new Thread(streams::close));
        streams.start();
    }
}
