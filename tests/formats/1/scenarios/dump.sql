CREATE TABLE public.tag (post integer, label text, made timestamptz);
