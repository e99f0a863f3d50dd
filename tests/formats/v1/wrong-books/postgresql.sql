CREATE TABLE public.audit (
    number bigint NOT NULL,
    dead_letter_id text NOT NULL COLLATE pg_catalog."C",
    at_ms bigint NOT NULL,
    actor text NOT NULL,
    action text NOT NULL,
    note text NOT NULL
);
ALTER TABLE public.audit ALTER COLUMN number ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.audit_number_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.dead_letter_records (
    id text NOT NULL COLLATE pg_catalog."C",
    record text NOT NULL
);
CREATE TABLE public.dead_letters (
    id text NOT NULL COLLATE pg_catalog."C",
    state text NOT NULL,
    reason text NOT NULL,
    message text NOT NULL,
    provider text,
    account text,
    reference text COLLATE pg_catalog."C",
    kind text,
    event_id text,
    currency text,
    received_minor bigint,
    expected_currency text,
    expected_minor bigint,
    attempts bigint NOT NULL,
    verified bigint NOT NULL,
    received_at_ms bigint NOT NULL,
    failed_at_ms bigint NOT NULL,
    due_at_ms bigint,
    sent bigint NOT NULL,
    approval text,
    resolution text,
    counted text NOT NULL
);
CREATE TABLE public.events (
    number bigint NOT NULL,
    received_at_ms bigint NOT NULL,
    entry text NOT NULL
);
ALTER TABLE public.events ALTER COLUMN number ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.events_number_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.orders (
    key text NOT NULL COLLATE pg_catalog."C",
    state text NOT NULL,
    touched_day bigint NOT NULL
)
WITH (fillfactor='80');
CREATE TABLE public.partitions (
    name text NOT NULL COLLATE pg_catalog."C",
    epoch bigint NOT NULL,
    batch bigint NOT NULL,
    first_offset bigint,
    next_offset bigint,
    last_record_ms bigint,
    outbox bytea
);
ALTER TABLE ONLY public.partitions ALTER COLUMN outbox SET STORAGE EXTERNAL;
CREATE TABLE public.payments (
    key text NOT NULL COLLATE pg_catalog."C",
    state text NOT NULL,
    touched_day bigint NOT NULL
)
WITH (fillfactor='80');
CREATE TABLE public.store_info (
    id text NOT NULL,
    version bigint NOT NULL,
    created_at_ms bigint NOT NULL,
    rebuilding bigint NOT NULL
);
CREATE TABLE public.tallies (
    bucket_ms bigint NOT NULL,
    provider text NOT NULL COLLATE pg_catalog."C",
    outcome text NOT NULL COLLATE pg_catalog."C",
    detail text NOT NULL COLLATE pg_catalog."C",
    count bigint NOT NULL
)
WITH (fillfactor='80');
CREATE TABLE public.waiting (
    id text NOT NULL COLLATE pg_catalog."C",
    cause text NOT NULL,
    provider text NOT NULL,
    account text NOT NULL,
    reference text COLLATE pg_catalog."C",
    received_at_ms bigint NOT NULL,
    since_ms bigint NOT NULL,
    deadline_ms bigint NOT NULL,
    due_at_ms bigint,
    sent bigint NOT NULL,
    expired bigint NOT NULL,
    details text NOT NULL
);
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (1, 'dl_6bfd5d197bc5647455e9d3ff', 1797730486934, 'worker', 'failed', 'amount_mismatch: received 100.00 EUR, expected 92.15 EUR: 7.85 EUR too much');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (2, 'dl_6bfd5d197bc5647455e9d3ff', 1797730494486, 'operator', 'approve', '100.00 EUR: Settled with the payer');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (3, 'dl_6bfd5d197bc5647455e9d3ff', 1797730494988, 'worker', 'resolved', 'event');
INSERT INTO public.dead_letter_records VALUES ('dl_6bfd5d197bc5647455e9d3ff', '{"schema_version":1,"id":"dl_6bfd5d197bc5647455e9d3ff","reason":"amount_mismatch","message":"received 100.00 EUR, expected 92.15 EUR: 7.85 EUR too much","hint":"If the expected amount is wrong, correct it and replay. Otherwise settle it with the payer, then approve or discard it.","attempts":1,"provider":"stripe","account":"stripe-eu","verified":true,"reference":"quote-rounded","provider_payment_id":"pi_quote-rounded","provider_movement_id":"pi_quote-rounded","kind":"payment","status":"succeeded","event_id":"6bfd5d197bc5647455e9d3ff6c3ffa0c","expected":{"minor":9215,"currency":"EUR","exponent":2},"received":{"minor":10000,"currency":"EUR","exponent":2},"unit_error":false,"blocked_by":null,"callback":{"schema_version":1,"account":"stripe-eu","provider":null,"body":"{\"id\": \"evt_pi_quote-rounded_payment_intent.succeeded\", \"object\": \"event\", \"created\": 1767225600, \"livemode\": true, \"type\": \"payment_intent.succeeded\", \"data\": {\"object\": {\"id\": \"pi_quote-rounded\", \"object\": \"payment_intent\", \"amount\": 10000, \"amount_received\": 10000, \"currency\": \"eur\", \"status\": \"succeeded\", \"metadata\": {\"order_id\": \"quote-rounded\"}}}}","headers":{"stripe-signature":"t=1767225600,v1=7bb9749024626a5ebb4b910177234643e6ab90178de3b3154d9cd37dc0bb8a0a"},"url":null,"method":"POST","route":"payment","received_at":"2026-01-01T00:00:00Z"},"item":null,"truncated":false,"failed_at":"2026-12-20T01:34:46.934000Z","source":{"topic":"payments.raw","partition":0,"offset":4}}');
INSERT INTO public.dead_letters VALUES ('dl_6bfd5d197bc5647455e9d3ff', 'resolved', 'amount_mismatch', 'received 100.00 EUR, expected 92.15 EUR: 7.85 EUR too much', 'stripe', 'stripe-eu', 'quote-rounded', 'payment', '6bfd5d197bc5647455e9d3ff6c3ffa0c', 'EUR', 10000, 'EUR', 9215, 1, 1, 1767225600000, 1797730486934, NULL, 0, NULL, 'event', '{"payments.raw/0":4}');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (1, 1767225600000, '[1767225600000,"81eaa87eb3291955b44deabbdee585d6","payment.succeeded","stripe","stripe-eu","paid","pi_paid",[5000,"USD"],null,false,"matched",5000,0,1,1797730484610,581922756]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (2, 1767225600000, '[1767225600000,"23164fab09ede7c0f92458821fca6dec","payment.succeeded","stripe","stripe-eu","refunded-in-part","pi_refunded-in-part",[5000,"USD"],null,false,"matched",5000,0,1,1797730485405,745485205]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (3, 1767225600000, '[1767225600000,"b8173aea0dbffe9d7a450f784ab54bca","refund.succeeded","stripe","stripe-eu","refunded-in-part","pi_refunded-in-part",[1000,"USD"],null,false,"matched",5000,1000,2,1797730485756,340151161]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (4, 1767225600000, '[1767225600000,"0f8c03c7f59613f4b7b964c27ec68e3b","payment.succeeded","stripe","stripe-eu","withdrawn","pi_withdrawn",[5000,"USD"],null,false,"matched",5000,0,1,1797730486339,2237319553]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (5, 1767225600000, '[1767225600000,"6bfd5d197bc5647455e9d3ff6c3ffa0c","payment.succeeded","stripe","stripe-eu","quote-rounded","pi_quote-rounded",[10000,"EUR"],null,false,"approved",10000,0,1,1797730494988,2296668269]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (6, 1767225600000, '[1767225600000,"4f938d4dd21c1966a706dd47930d2418","refund.succeeded","stripe","stripe-eu","quote-rounded","pi_quote-rounded",[785,"EUR"],null,false,"matched",10000,785,2,1797730496261,3156437846]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (7, 1767225600000, '[1767225600000,"59ac1b4f09bda2cb1a0cb832299c614d","payment.succeeded","stripe","stripe-eu","lowered","pi_lowered",[5000,"USD"],null,false,"matched",5000,0,1,1797730497524,2381200664]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (8, 1767225600000, '[1767225600000,"287178781a0175d663883714c377c730","refund.succeeded","stripe","stripe-eu","lowered","pi_lowered",[1000,"USD"],null,false,"matched",5000,1000,2,1797730498731,1252624333]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (9, 1767225600000, '[1767225600000,"97b6fbe50c93e2474b51f401233d8423","payment.succeeded","stripe","stripe-eu","waived","pi_waived",[8000,"USD"],null,false,"partial",8000,0,1,1797730500568,3157149311]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (10, 1767225600000, '[1767225600000,"ddc5f33657b2da829213c882ed74d122","payment.succeeded","stripe","stripe-eu","raised","pi_raised",[5000,"USD"],null,false,"matched",5000,0,1,1797730501225,1430943092]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (11, 1767225600000, '[1767225600000,"8dac9fb7520d884d7be7baf1c45668cc","payment.succeeded","stripe","stripe-open","recorded-late","pi_recorded-late",[5000,"USD"],null,false,"unchecked",5000,0,1,1797730502946,2800138747]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (12, 1767225600000, '[1767225600000,"b564cd8f9e8c28a97f32d187b8d38a9a","payment.succeeded","stripe","stripe-eu","cancelled","pi_cancelled",[5000,"USD"],null,false,"matched",5000,0,1,1797730504086,556818024]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (13, 1767225600000, '[1767225600000,"ef00069f04460f2fc13bf759b42cb96e","refund.succeeded","stripe","stripe-eu","cancelled","pi_cancelled",[5000,"USD"],null,false,"matched",5000,5000,2,1797730506971,657205213]');
INSERT INTO public.events OVERRIDING SYSTEM VALUE VALUES (14, 1767225600000, '[1767225600000,"5a8f7d94339f7acaa120a2b885325112","payment.succeeded","square","square","late-tip","sq_late_tip",[5000,"USD"],null,false,"matched",5000,0,1,1797730509046,1790866548]');
INSERT INTO public.orders VALUES ('cancelled', '{"version":[0,13,1797730505641],"totals":{"USD":[5000,5000,0]},"paid":true,"paid_through":["stripe-eu"],"sequence":2,"history":[1767225600000,1767225600000]}', 20807);
INSERT INTO public.orders VALUES ('paid', '{"version":[0,0,1797730479237],"expected":{"amount_minor":5000,"currency":"USD"},"totals":{"USD":[5000,0,0]},"paid":true,"paid_through":["stripe-eu"],"sequence":1,"history":[1767225600000]}', 20807);
INSERT INTO public.orders VALUES ('refunded-in-part', '{"version":[0,1,1797730485030],"expected":{"amount_minor":5000,"currency":"USD"},"totals":{"USD":[5000,1000,0]},"paid":true,"paid_through":["stripe-eu"],"sequence":2,"history":[1767225600000,1767225600000]}', 20807);
INSERT INTO public.orders VALUES ('late-tip', '{"version":[0,14,1797730508025],"expected":{"amount_minor":5000,"currency":"USD"},"totals":{"USD":[5000,0,0]},"paid":true,"paid_through":["square"],"sequence":1,"history":[1767225600000]}', 20807);
INSERT INTO public.orders VALUES ('withdrawn', '{"version":[0,3,1797730486602],"totals":{"USD":[5000,0,0]},"paid":true,"paid_through":["stripe-eu"],"sequence":1,"history":[1767225600000]}', 20807);
INSERT INTO public.orders VALUES ('quote-rounded', '{"version":[0,4,1797730486744],"expected":{"amount_minor":10000,"currency":"USD","fx":{"currency":"EUR","rate":"0.9215","source":null,"captured_at":"2026-01-01T00:00:00Z"}},"refused":{},"totals":{"EUR":[10000,785,0]},"paid":true,"paid_through":["stripe-eu"],"sequence":2,"history":[1767225600000,1767225600000]}', 20807);
INSERT INTO public.orders VALUES ('lowered', '{"version":[0,6,1797730499895],"expected":{"amount_minor":4000,"currency":"USD"},"totals":{"USD":[5000,1000,0]},"paid":true,"paid_through":["stripe-eu"],"sequence":2,"history":[1767225600000,1767225600000]}', 20807);
INSERT INTO public.orders VALUES ('waived', '{"version":[0,8,1797730500690],"expected":{"amount_minor":8000,"currency":"USD","allow_partial":true},"totals":{"USD":[8000,0,0]},"paid":true,"paid_through":["stripe-eu"],"sequence":1,"history":[1767225600000]}', 20807);
INSERT INTO public.orders VALUES ('raised', '{"version":[0,10,1797730501537],"expected":{"amount_minor":6000,"currency":"USD"},"totals":{"USD":[5000,0,0]},"paid":true,"paid_through":["stripe-eu"],"sequence":1,"history":[1767225600000]}', 20807);
INSERT INTO public.orders VALUES ('recorded-late', '{"totals":{"USD":[5000,0,0]},"paid":true,"paid_through":["stripe-open"],"sequence":1,"history":[1767225600000],"version":[0,11,1797730503056],"expected":{"amount_minor":5000,"currency":"USD"}}', 20807);
INSERT INTO public.partitions VALUES ('payments.retry/0', 1, 3, 1, 2, 1797730502920, NULL);
INSERT INTO public.partitions VALUES ('payments.expected/0', 1, 16, 14, 15, 1797730508025, NULL);
INSERT INTO public.partitions VALUES ('payments.raw/0', 1, 16, 14, 15, 1797730510113, NULL);
INSERT INTO public.payments VALUES ('stripe-eu/pi_paid', '{"reference":"paid","seen":{"payment.succeeded":[5000,"USD"]},"totals":{"USD":[5000,0,0]},"paid":true}', 20807);
INSERT INTO public.payments VALUES ('stripe-eu:refund/re_1', '{"seen":{"refund.succeeded":[1000,"USD"]},"part_of":"stripe-eu/pi_refunded-in-part"}', 20807);
INSERT INTO public.payments VALUES ('stripe-eu/pi_refunded-in-part', '{"reference":"refunded-in-part","seen":{"payment.succeeded":[5000,"USD"]},"totals":{"USD":[5000,1000,0]},"paid":true,"refunds":{"single":{"re_1":1000}}}', 20807);
INSERT INTO public.payments VALUES ('stripe-eu/pi_withdrawn', '{"reference":"withdrawn","seen":{"payment.succeeded":[5000,"USD"]},"totals":{"USD":[5000,0,0]},"paid":true}', 20807);
INSERT INTO public.payments VALUES ('stripe-eu:refund/re_quote-rounded', '{"seen":{"refund.succeeded":[785,"EUR"]},"part_of":"stripe-eu/pi_quote-rounded"}', 20807);
INSERT INTO public.payments VALUES ('stripe-eu/pi_quote-rounded', '{"reference":"quote-rounded","held":{},"seen":{"payment.succeeded":[10000,"EUR"]},"totals":{"EUR":[10000,785,0]},"paid":true,"refunds":{"single":{"re_quote-rounded":785}}}', 20807);
INSERT INTO public.payments VALUES ('stripe-eu:refund/re_lowered', '{"seen":{"refund.succeeded":[1000,"USD"]},"part_of":"stripe-eu/pi_lowered"}', 20807);
INSERT INTO public.payments VALUES ('stripe-eu/pi_lowered', '{"reference":"lowered","seen":{"payment.succeeded":[5000,"USD"]},"totals":{"USD":[5000,1000,0]},"paid":true,"refunds":{"single":{"re_lowered":1000}}}', 20807);
INSERT INTO public.payments VALUES ('stripe-eu/pi_waived', '{"reference":"waived","seen":{"payment.succeeded":[8000,"USD"]},"totals":{"USD":[8000,0,0]},"paid":true}', 20807);
INSERT INTO public.payments VALUES ('stripe-eu/pi_raised', '{"reference":"raised","seen":{"payment.succeeded":[5000,"USD"]},"totals":{"USD":[5000,0,0]},"paid":true}', 20807);
INSERT INTO public.payments VALUES ('stripe-open/pi_recorded-late', '{"reference":"recorded-late","seen":{"payment.succeeded":[5000,"USD"]},"totals":{"USD":[5000,0,0]},"paid":true}', 20807);
INSERT INTO public.payments VALUES ('stripe-eu:refund/re_cancelled', '{"seen":{"refund.succeeded":[5000,"USD"]},"part_of":"stripe-eu/pi_cancelled"}', 20807);
INSERT INTO public.payments VALUES ('stripe-eu/pi_cancelled', '{"reference":"cancelled","seen":{"payment.succeeded":[5000,"USD"]},"totals":{"USD":[5000,5000,0]},"paid":true,"refunds":{"single":{"re_cancelled":5000}}}', 20807);
INSERT INTO public.payments VALUES ('square/sq_late_tip', '{"reference":"late-tip","seen":{"payment.succeeded":[5000,"USD"]},"totals":{"USD":[5000,0,0]},"paid":true}', 20807);
INSERT INTO public.store_info VALUES ('0a83df83e1094888a66f110c7e83deef', 1, 1797730482567, 0);
INSERT INTO public.tallies VALUES (1767225600000, 'stripe', 'dead_letter', '', 0);
INSERT INTO public.tallies VALUES (1767225600000, 'stripe', 'event', '', 13);
INSERT INTO public.tallies VALUES (1767225600000, 'stripe', 'received', '', 13);
INSERT INTO public.tallies VALUES (1767225600000, 'square', 'event', '', 1);
INSERT INTO public.tallies VALUES (1767225600000, 'square', 'duplicate', '', 1);
INSERT INTO public.tallies VALUES (1767225600000, 'square', 'received', '', 2);
SELECT pg_catalog.setval('public.audit_number_seq', 3, true);
SELECT pg_catalog.setval('public.events_number_seq', 14, true);
ALTER TABLE ONLY public.audit
    ADD CONSTRAINT audit_pkey PRIMARY KEY (number);
ALTER TABLE ONLY public.dead_letter_records
    ADD CONSTRAINT dead_letter_records_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.dead_letters
    ADD CONSTRAINT dead_letters_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.events
    ADD CONSTRAINT events_pkey PRIMARY KEY (number);
ALTER TABLE ONLY public.orders
    ADD CONSTRAINT orders_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.partitions
    ADD CONSTRAINT partitions_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.payments
    ADD CONSTRAINT payments_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.tallies
    ADD CONSTRAINT tallies_pkey PRIMARY KEY (bucket_ms, provider, outcome, detail);
ALTER TABLE ONLY public.waiting
    ADD CONSTRAINT waiting_pkey PRIMARY KEY (id);
CREATE INDEX audit_by_dead_letter ON public.audit USING btree (dead_letter_id);
CREATE INDEX dead_letters_by_reference ON public.dead_letters USING btree (reference);
CREATE INDEX dead_letters_by_state ON public.dead_letters USING btree (state, reason);
CREATE INDEX dead_letters_by_time ON public.dead_letters USING btree (received_at_ms, id);
CREATE INDEX dead_letters_due ON public.dead_letters USING btree (due_at_ms) WHERE (due_at_ms IS NOT NULL);
CREATE INDEX dead_letters_sent ON public.dead_letters USING btree (due_at_ms) WHERE (sent = 1);
CREATE INDEX events_by_time ON public.events USING btree (received_at_ms, number);
CREATE INDEX waiting_by_cause ON public.waiting USING btree (cause, since_ms);
CREATE INDEX waiting_by_reference ON public.waiting USING btree (reference);
CREATE INDEX waiting_deadlines ON public.waiting USING btree (deadline_ms) WHERE (expired = 0);
CREATE INDEX waiting_due ON public.waiting USING btree (due_at_ms) WHERE (due_at_ms IS NOT NULL);
CREATE INDEX waiting_sent ON public.waiting USING btree (due_at_ms) WHERE (sent = 1);
