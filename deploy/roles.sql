-- Run once by psql as a superuser, with the two passwords in the environment.
\getenv admin_password DATABASE_ADMIN_PASSWORD
\getenv password DATABASE_PASSWORD

-- Owns the tables and passes the policies: for migrations and backups only.
CREATE ROLE egmlab_admin LOGIN BYPASSRLS PASSWORD :'admin_password';
-- Serves. Migrations grant it what it needs.
CREATE ROLE egmlab LOGIN NOBYPASSRLS PASSWORD :'password';

CREATE DATABASE egmlab OWNER egmlab_admin TEMPLATE template0 ENCODING 'UTF8' LOCALE 'C';
REVOKE ALL ON DATABASE egmlab FROM PUBLIC;
GRANT CONNECT ON DATABASE egmlab TO egmlab;

ALTER DATABASE egmlab SET jit = off;
ALTER DATABASE egmlab SET work_mem = '32MB';
ALTER DATABASE egmlab SET random_page_cost = 1.1;
-- Failed statements and their details hold users' text.
ALTER DATABASE egmlab SET log_min_error_statement = panic;
ALTER DATABASE egmlab SET log_error_verbosity = terse;
