for (const end = Date.now() + 600; Date.now() < end; );
